// A web app that signs in with @azure/msal-node. Its arguments are a port, and a module
// that exports the config and the request of docs/guides/app-recipes.md.
import { createServer } from "node:http";
import process from "node:process";
import { pathToFileURL, URL } from "node:url";
import { ConfidentialClientApplication, CryptoProvider } from "@azure/msal-node";

const [port, settings] = process.argv.slice(2);
const { config, request } = await import(pathToFileURL(settings));
const msal = new ConfidentialClientApplication(config);
const random = new CryptoProvider();

// It serves one person. A real app keeps these in each browser's session.
let pending, account;

const routes = {
  async "/login"(response) {
    const { verifier, challenge } = await random.generatePkceCodes();
    const checks = { state: random.createNewGuid(), nonce: random.createNewGuid() };
    pending = { ...checks, codeVerifier: verifier };
    const location = await msal.getAuthCodeUrl({ ...request, ...checks, codeChallenge: challenge, codeChallengeMethod: "S256" });
    response.writeHead(302, { location }).end();
  },
  async "/callback"(response, { code, state }) {
    const result = await msal.acquireTokenByCode({ ...request, ...pending, code }, { code, state, nonce: pending.nonce });
    account = result.account;
    response.end(JSON.stringify(result));
  },
  async "/token"(response, { force }) {
    response.end(JSON.stringify(await msal.acquireTokenSilent({ ...request, account, forceRefresh: Boolean(force) })));
  },
};

createServer(async (incoming, response) => {
  const { pathname, searchParams } = new URL(incoming.url, request.redirectUri);
  try {
    await routes[pathname](response, Object.fromEntries(searchParams));
  } catch (error) {
    response.writeHead(500).end(error.message);
  }
}).listen(port, "127.0.0.1");
