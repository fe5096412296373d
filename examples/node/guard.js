// Admits requests with an Airside access token and the tenant headers that go with it.
/** @import { Request, RequestHandler } from "express" */
import { createRemoteJWKSet, errors, jwtVerify } from "jose";

/** @typedef {{ subject: string, tmcId: string, orgId: string, role: string }} Caller */
/** @typedef {{ sub: string, client_id: string, tmc_id?: string, org_id?: string, role?: string }} Claims */

const ERROR_CODES = { 401: "USER_NOT_AUTHENTICATED", 403: "FORBIDDEN", 503: "SERVICE_UNAVAILABLE" };

class Refusal extends Error {
  /**
   * @param {401 | 403 | 503} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * Returns middleware that puts a Caller in response.locals.caller, or answers 401, 403 or 503.
 * @param {string} issuer
 * @param {string} audience
 * @returns {RequestHandler}
 */
export function guard(issuer, audience) {
  const keys = publishedKeys(issuer);
  return async (request, response, next) => {
    try {
      const claims = await verify(bearerToken(request), keys, issuer, audience);
      response.locals.caller = checkTenant(request, claims);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.status === 401) response.set("WWW-Authenticate", "Bearer");
      const errorMessages = [{ errorCode: ERROR_CODES[error.status], message: error.message }];
      response.status(error.status).json({ errorMessages });
      return;
    }
    next();
  };
}

/**
 * @param {Request} request
 * @returns {string}
 */
function bearerToken(request) {
  const values = request.headersDistinct.authorization ?? [];
  const match = values.length === 1 && /^Bearer +(\S+)$/i.exec(values[0]);
  if (!match) throw new Refusal(401, "send an access token as Authorization: Bearer");
  return match[1];
}

/**
 * @param {string} issuer
 * @returns {import("jose").JWTVerifyGetKey}
 */
function publishedKeys(issuer) {
  const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks.json`), {
    // This bounds how long a withdrawn key is trusted.
    cacheMaxAge: 5 * 60 * 1000,
    // This keeps tokens with made-up key ids from causing a flood.
    cooldownDuration: 1000,
  });
  return async (header) => {
    try {
      return await keys(header);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      console.warn(`cannot fetch Airside's keys: ${error}`);
      throw new Refusal(503, "the token cannot be checked just now; try again shortly");
    }
  };
}

/**
 * @param {string} token
 * @param {import("jose").JWTVerifyGetKey} keys
 * @param {string} issuer
 * @param {string} audience
 * @returns {Promise<Claims>}
 */
async function verify(token, keys, issuer, audience) {
  try {
    const { payload } = await jwtVerify(token, keys, {
      // The type keeps an ID token from passing as an access token.
      typ: "at+jwt",
      algorithms: ["ES256", "RS256"],
      issuer,
      audience,
      requiredClaims: ["exp"],
    });
    return /** @type {Claims} */ (payload);
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal(401, "the access token is not valid");
  }
}

/**
 * @param {Request} request
 * @param {Claims} claims
 * @returns {Caller}
 */
function checkTenant(request, claims) {
  const { sub: subject, tmc_id: tmcId, org_id: orgId = "", role } = claims;
  if (!tmcId || !role) throw new Refusal(403, "the access token belongs to no TMC");

  // An API user's token is its own, and it may leave the headers out.
  const isApiUser = subject === claims.client_id;
  /** @type {(named: string, own: string) => boolean} */
  const fits = (named, own) => named === own || (isApiUser && named === "");
  const namedTmc = tenantHeader(request, "x-tmc-id", "tmcid");
  const namedOrg = tenantHeader(request, "x-org-id", "orgid");
  if (!fits(namedTmc, tmcId) || !fits(namedOrg, orgId)) {
    throw new Refusal(403, "X-Org-Id and X-Tmc-Id must be those of the token");
  }
  return { subject, tmcId, orgId, role };
}

/**
 * Returns the one value that a request gives under either name, or "".
 * @param {Request} request
 * @param {string[]} names
 * @returns {string}
 */
function tenantHeader(request, ...names) {
  const values = names.flatMap((name) => request.headersDistinct[name] ?? []);
  if (new Set(values).size > 1) throw new Refusal(403, "the tenant headers disagree with each other");
  return values[0] ?? "";
}
