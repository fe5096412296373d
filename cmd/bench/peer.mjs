// npm's oidc-provider in memory, with JWT access tokens. Usage: peer.mjs PORT ALGORITHM SECRET APP_URL
import { generateKeyPairSync } from "node:crypto";
import { Provider } from "oidc-provider";

const [port, alg, secret, app] = process.argv.slice(2);
const api = "https://api.example";
const jwk = (type, options) => generateKeyPairSync(type, options).privateKey.export({ format: "jwk" });
const service = { client_secret: secret, grant_types: ["client_credentials"], response_types: [], redirect_uris: [] };

// The app is our own, so nobody is asked for consent.
async function loadExistingGrant({ oidc: { provider, session, client } }) {
  const known = session.grantIdFor(client.clientId);
  if (known) return provider.Grant.find(known);
  const grant = new provider.Grant({ clientId: client.clientId, accountId: session.accountId });
  grant.addOIDCScope("openid email");
  grant.addResourceScope(api, "read");
  await grant.save();
  return grant;
}

new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    { ...service, client_id: "service" },
    { ...service, client_id: "bound", dpop_bound_access_tokens: true },
    { client_id: "web", client_secret: secret, grant_types: ["authorization_code", "refresh_token"], redirect_uris: [app] },
  ],
  jwks: { keys: [jwk("rsa", { modulusLength: 2048 }), jwk("ec", { namedCurve: "P-256" })] },
  routes: { authorization: "/oauth2/authorize", token: "/oauth2/token", jwks: "/.well-known/jwks.json" },
  ttl: { ClientCredentials: 3600 },
  claims: { email: ["email"] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: sub }) }),
  issueRefreshToken: () => true,
  loadExistingGrant,
  features: {
    clientCredentials: { enabled: true },
    resourceIndicators: {
      defaultResource: () => api,
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({ scope: "read", accessTokenFormat: "jwt", jwt: { sign: { alg } } }),
    },
  },
}).listen(port, "127.0.0.1");
