// Paths are relative to the repository's root, where .ci/run starts the linter.
import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error" } },
  { ignores: ["templates/**"], languageOptions: { globals: globals.nodeBuiltin } },
  { files: ["templates/**/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
  // A partner's page calls this function.
  { files: ["templates/assets/embed.js"], rules: { "no-unused-vars": ["error", { varsIgnorePattern: "^airsideEmbed$" }] } },
];
