// The official MCP client, given a server's URL and perhaps that of its own metadata document.
// It prints where the person must go, reads the code, and prints a tool's answer and its access token.
import { createInterface } from "node:readline";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

const [server, clientMetadataUrl] = process.argv.slice(2);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const redirectUrl = "http://127.0.0.1:7001/callback";
const saved = {};
const authProvider = {
  redirectUrl,
  clientMetadataUrl,
  clientMetadata: { client_name: "Registered agent", redirect_uris: [redirectUrl], grant_types: ["authorization_code", "refresh_token"] },
  clientInformation: () => saved.client,
  saveClientInformation: (client) => (saved.client = client),
  tokens: () => saved.tokens,
  saveTokens: (tokens) => (saved.tokens = tokens),
  codeVerifier: () => saved.verifier,
  saveCodeVerifier: (verifier) => (saved.verifier = verifier),
  redirectToAuthorization: (url) => console.log(url.href),
};
const newTransport = () => new StreamableHTTPClientTransport(new URL(server), { authProvider });
const newClient = () => new Client({ name: "test", version: "1" });

const transport = newTransport();
await newClient().connect(transport).catch((error) => {
  if (!(error instanceof UnauthorizedError)) throw error;
});
await transport.finishAuth((await lines.next()).value);

// A refused token makes the client use its refresh token.
saved.tokens.access_token = "spoiled";
const client = newClient();
await client.connect(newTransport());
console.log((await client.callTool({ name: "whoami" })).content[0].text);
console.log(saved.tokens.access_token);
process.exit(0);
