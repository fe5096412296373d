// openid-client pushes a request with DPoP, and then signs in as a device. It prints where the person must go,
// and reads where they ended up.
import { createInterface } from "node:readline";
import * as client from "openid-client";

const [issuer, privateKey] = process.argv.slice(2);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const options = { execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks] };

const key = await crypto.subtle.importKey("jwk", JSON.parse(privateKey), { name: "ECDSA", namedCurve: "P-256" }, false, ["sign"]);
const bank = await client.discovery(new URL(issuer), "bank", undefined, client.PrivateKeyJwt(key), options);
const DPoP = client.getDPoPHandle(bank, await client.randomDPoPKeyPair());
const pkceCodeVerifier = client.randomPKCECodeVerifier();
const request = {
  redirect_uri: "https://bank.example/callback",
  scope: "openid email offline_access",
  code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
  code_challenge_method: "S256",
};
console.log((await client.buildAuthorizationUrlWithPAR(bank, request, { DPoP })).href);
const callback = new URL((await lines.next()).value);
const first = await client.authorizationCodeGrant(bank, callback, { pkceCodeVerifier, idTokenExpected: true }, undefined, { DPoP });
const renewed = await client.refreshTokenGrant(bank, first.refresh_token, undefined, { DPoP });
const person = await client.fetchUserInfo(bank, renewed.access_token, first.claims().sub, { DPoP });
console.log(renewed.token_type, person.email);

const cli = await client.discovery(new URL(issuer), "cli", undefined, client.None(), options);
const device = await client.initiateDeviceAuthorization(cli, { scope: "openid email" });
console.log(device.verification_uri_complete);
console.log((await client.pollDeviceAuthorizationGrant(cli, device)).claims().email);
process.exit(0);
