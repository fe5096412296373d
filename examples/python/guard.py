"""Admits requests with an Airside access token and the tenant headers that go with it."""

import logging
import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import httpx2
from fastapi import Request, Response
from fastapi.responses import JSONResponse
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import GuestProtocol, Key, KeySet

# This bounds how long a withdrawn key is trusted.
FRESH_SECONDS = 5 * 60
# This keeps tokens with made-up key ids from causing a flood.
COOLDOWN_SECONDS = 1

ERROR_CODES = {401: "USER_NOT_AUTHENTICATED", 403: "FORBIDDEN", 503: "SERVICE_UNAVAILABLE"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Caller:
    subject: str
    tmc_id: str
    org_id: str
    role: str


class RefusalError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


async def refuse(_request: Request, refusal: RefusalError) -> Response:
    body = {"errorMessages": [{"errorCode": ERROR_CODES[refusal.status], "message": str(refusal)}]}
    headers = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
    return JSONResponse(body, refusal.status, headers)


class Guard:
    """A dependency that returns the Caller, or raises a RefusalError."""

    def __init__(self, issuer: str, audience: str) -> None:
        self._keys = PublishedKeys(f"{issuer}/.well-known/jwks.json")
        self._issuer = issuer
        self._audience = audience

    def __call__(self, request: Request) -> Caller:
        claims = self._verify(bearer_token(request))
        return check_tenant(request, claims)

    def _verify(self, encoded: str) -> dict[str, Any]:
        expected = jwt.JWTClaimsRegistry(
            iss={"essential": True, "value": self._issuer},
            aud={"essential": True, "value": self._audience},
            exp={"essential": True},
        )
        try:
            token = jwt.decode(encoded, self._keys.find, algorithms=["ES256", "RS256"])
            expected.validate(token.claims)
        except (JoseError, ValueError, TypeError) as error:
            raise RefusalError(401, "the access token is not valid") from error
        # The type keeps an ID token from passing as an access token.
        if token.header.get("typ") != "at+jwt":
            raise RefusalError(401, "the access token is not valid")
        return token.claims


def bearer_token(request: Request) -> str:
    values = request.headers.getlist("Authorization")
    words = values[0].split() if len(values) == 1 else []
    if len(words) != 2 or words[0].lower() != "bearer":
        raise RefusalError(401, "send an access token as Authorization: Bearer")
    return words[1]


def check_tenant(request: Request, claims: dict[str, Any]) -> Caller:
    caller = Caller(claims["sub"], claims.get("tmc_id", ""), claims.get("org_id", ""), claims.get("role", ""))
    if not caller.tmc_id or not caller.role:
        raise RefusalError(403, "the access token belongs to no TMC")

    # An API user's token is its own, and it may leave the headers out.
    is_api_user = caller.subject == claims["client_id"]

    def fits(named: str, own: str) -> bool:
        return named == own or (is_api_user and named == "")

    named_tmc = tenant_header(request, "X-Tmc-Id", "tmcId")
    named_org = tenant_header(request, "X-Org-Id", "orgId")
    if not fits(named_tmc, caller.tmc_id) or not fits(named_org, caller.org_id):
        raise RefusalError(403, "X-Org-Id and X-Tmc-Id must be those of the token")
    return caller


def tenant_header(request: Request, *names: str) -> str:
    """Return the one value that a request gives under either name, or ""."""
    values = {value for name in names for value in request.headers.getlist(name)}
    if len(values) > 1:
        raise RefusalError(403, "the tenant headers disagree with each other")
    return values.pop() if values else ""


class PublishedKeys:
    """Airside's signing keys, fetched again when they are old or a token names a new one."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._lock = threading.Lock()
        self._keys: dict[str | None, Key] = {}
        self._fetched_at = -math.inf
        self._tried_at = -math.inf
        self._failed = False

    def find(self, token: GuestProtocol) -> Key:
        key_id = token.headers().get("kid")
        if key_id not in self._keys or time.monotonic() - self._fetched_at > FRESH_SECONDS:
            self._refresh()
        key = self._keys.get(key_id)
        if key is None:
            raise RefusalError(401, "the access token is not valid")
        return key

    def _refresh(self) -> None:
        with self._lock:
            if time.monotonic() - self._tried_at > COOLDOWN_SECONDS:
                self._failed = not self._fetch()
                self._tried_at = time.monotonic()
            if self._failed:
                raise RefusalError(503, "the token cannot be checked just now; try again shortly")

    def _fetch(self) -> bool:
        try:
            document = httpx2.get(self._url, timeout=5).raise_for_status().json()
            self._keys = {key.kid: key for key in KeySet.import_key_set(document)}
        except Exception:
            log.exception("cannot fetch Airside's keys")
            return False
        self._fetched_at = time.monotonic()
        return True
