// Signs people in with Airside, and serves one API route behind guard.js.
import { randomBytes } from "node:crypto";
import { promisify } from "node:util";
import escapeHtml from "escape-html";
import express from "express";
import session from "express-session";
import * as oidc from "openid-client";
import { guard } from "./guard.js";

const issuer = process.env.ISSUER ?? "http://localhost:8080";
const audience = process.env.AUDIENCE ?? "https://api.example.com";
const clientId = process.env.CLIENT_ID ?? "booking";
const clientSecret = process.env.CLIENT_SECRET ?? "insecure-example-booking-secret";
const port = Number(process.env.PORT ?? 3000);
const origin = `http://localhost:${port}`;

const issuerUrl = new URL(issuer);
const isLocal = issuerUrl.hostname === "localhost";
if (issuerUrl.protocol !== "https:" && !isLocal) {
  throw new Error("ISSUER must be https, or on localhost");
}
const airside = await oidc.discovery(issuerUrl, clientId, clientSecret, undefined, {
  execute: isLocal ? [oidc.allowInsecureRequests] : [],
});

const app = express();

// The API comes before the sessions, as a cookie must count for nothing there.
app.get("/api/whoami", guard(issuer, audience), (_request, response) => {
  response.json(response.locals.caller);
});

app.use(
  session({
    secret: randomBytes(32).toString("hex"),
    resave: false,
    saveUninitialized: false,
    // Lax keeps the cookie from other sites' forms, so they cannot sign anyone out.
    cookie: { httpOnly: true, sameSite: "lax", maxAge: 60 * 60 * 1000 },
  }),
);

app.get("/", (request, response) => {
  const { person } = request.session;
  if (!person) {
    response.send(page('<a href="/login">Sign in</a>'));
    return;
  }
  response.send(
    page(`<h1>Hello ${escapeHtml(person.name)}</h1>
      <p>Organisation ${escapeHtml(person.orgId)}, TMC ${escapeHtml(person.tmcId)}</p>
      <form method="post" action="/logout"><button type="submit">Sign out</button></form>`),
  );
});

app.get("/login", async (request, response) => {
  const pending = {
    pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
    expectedState: oidc.randomState(),
    expectedNonce: oidc.randomNonce(),
  };
  request.session.pending = pending;
  const url = oidc.buildAuthorizationUrl(airside, {
    redirect_uri: `${origin}/callback`,
    scope: "openid email profile",
    code_challenge: await oidc.calculatePKCECodeChallenge(pending.pkceCodeVerifier),
    code_challenge_method: "S256",
    state: pending.expectedState,
    nonce: pending.expectedNonce,
  });
  response.redirect(url.href);
});

app.get("/callback", async (request, response) => {
  try {
    await finishSignIn(request);
    response.redirect("/");
  } catch (error) {
    console.warn(`sign-in failed: ${error}`);
    response.status(400).send(page('The sign-in failed. <a href="/login">Try again</a>'));
  }
});

app.post("/logout", async (request, response) => {
  const { person } = request.session;
  if (!person) {
    response.redirect(303, "/");
    return;
  }
  await promisify(request.session.destroy).call(request.session);
  const url = oidc.buildEndSessionUrl(airside, {
    id_token_hint: person.idToken,
    post_logout_redirect_uri: `${origin}/`,
  });
  response.redirect(303, url.href);
});

app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Open ${origin}`);
});

/**
 * Redeems the code, and puts the person in the session.
 * @param {express.Request} request
 * @returns {Promise<void>}
 */
async function finishSignIn(request) {
  const { pending } = request.session;
  if (!pending) throw new Error("this browser began no sign-in");
  delete request.session.pending;

  const tokens = await oidc.authorizationCodeGrant(airside, new URL(request.originalUrl, origin), pending);
  const claims = tokens.claims();
  if (!claims || !tokens.id_token) throw new Error("there is no ID token");

  // A session id that someone knew before the sign-in must be worth nothing after it.
  await promisify(request.session.regenerate).call(request.session);
  request.session.person = {
    name: String(claims.name ?? claims.email),
    orgId: String(claims.org_id),
    tmcId: String(claims.tmc_id),
    idToken: tokens.id_token,
  };
}

/**
 * @param {string} body HTML, with any text from outside already escaped
 * @returns {string}
 */
function page(body) {
  return `<!doctype html><html lang="en"><title>Booking tool</title>${body}</html>`;
}
