// npm's oidc-provider, issuing JWT access tokens by client credentials. Usage: peer.mjs PORT ALGORITHM SECRET
import { generateKeyPairSync } from "node:crypto";
import { Provider } from "oidc-provider";

const [port, alg, secret] = process.argv.slice(2);
const jwk = (type, options) => generateKeyPairSync(type, options).privateKey.export({ format: "jwk" });
const service = { client_secret: secret, grant_types: ["client_credentials"], response_types: [], redirect_uris: [] };
new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ ...service, client_id: "service" }, { ...service, client_id: "bound", dpop_bound_access_tokens: true }],
  jwks: { keys: [jwk("rsa", { modulusLength: 2048 }), jwk("ec", { namedCurve: "P-256" })] },
  routes: { token: "/oauth2/token", jwks: "/.well-known/jwks.json" },
  ttl: { ClientCredentials: 3600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      defaultResource: () => "https://api.example",
      getResourceServerInfo: () => ({ scope: "read", accessTokenFormat: "jwt", jwt: { sign: { alg } } }),
    },
  },
}).listen(port, "127.0.0.1");
