"""Signs people in with Airside, and serves one API route behind guard.py."""

import logging
import os
import secrets
from html import escape
from typing import Annotated
from urllib.parse import urlencode, urlsplit

import uvicorn
from authlib.integrations.starlette_client import OAuth
from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.middleware.sessions import SessionMiddleware

from guard import Caller, Guard, RefusalError, refuse

ISSUER = os.environ.get("ISSUER", "http://localhost:8080")
AUDIENCE = os.environ.get("AUDIENCE", "https://api.example.com")
CLIENT_ID = os.environ.get("CLIENT_ID", "booking")
CLIENT_SECRET = os.environ.get("CLIENT_SECRET", "insecure-example-booking-secret")
PORT = int(os.environ.get("PORT", "3000"))
ORIGIN = f"http://localhost:{PORT}"

if urlsplit(ISSUER).scheme != "https" and urlsplit(ISSUER).hostname != "localhost":
    raise SystemExit("ISSUER must be https, or on localhost")

log = logging.getLogger(__name__)
guard = Guard(ISSUER, AUDIENCE)
airside = OAuth().register(
    "airside",
    client_id=CLIENT_ID,
    client_secret=CLIENT_SECRET,
    server_metadata_url=f"{ISSUER}/.well-known/openid-configuration",
    client_kwargs={"scope": "openid email profile", "code_challenge_method": "S256"},
)

app = FastAPI(openapi_url=None, exception_handlers={RefusalError: refuse})
# Lax keeps the cookie from other sites' forms, so they cannot sign anyone out.
app.add_middleware(SessionMiddleware, secret_key=secrets.token_hex(32), same_site="lax", max_age=60 * 60)


@app.get("/api/whoami")
def whoami(caller: Annotated[Caller, Depends(guard)]) -> dict[str, str]:
    return {"subject": caller.subject, "tmcId": caller.tmc_id, "orgId": caller.org_id, "role": caller.role}


@app.get("/")
def home(request: Request) -> Response:
    person = request.session.get("person")
    if not person:
        return page('<a href="/login">Sign in</a>')
    return page(f"""<h1>Hello {escape(person["name"])}</h1>
        <p>Organisation {escape(person["org_id"])}, TMC {escape(person["tmc_id"])}</p>
        <form method="post" action="/logout"><button type="submit">Sign out</button></form>""")


@app.get("/login")
async def login(request: Request) -> Response:
    # Authlib makes the state, the nonce and the PKCE verifier, and keeps them in the session.
    redirect: Response = await airside.authorize_redirect(request, f"{ORIGIN}/callback")
    return redirect


@app.get("/callback")
async def callback(request: Request) -> Response:
    try:
        tokens = await airside.authorize_access_token(request)
    except Exception as error:  # noqa: BLE001 - whatever went wrong, nobody is signed in
        log.warning("sign-in failed: %r", error)
        return page('The sign-in failed. <a href="/login">Try again</a>', status=400)

    claims = tokens["userinfo"]
    # The cookie is signed but not encrypted, so the access token stays out of it.
    request.session["person"] = {
        "name": claims.get("name") or claims["email"],
        "org_id": claims["org_id"],
        "tmc_id": claims["tmc_id"],
        "id_token": tokens["id_token"],
    }
    return RedirectResponse("/", status_code=303)


@app.post("/logout")
async def logout(request: Request) -> Response:
    person = request.session.get("person")
    if not person:
        return RedirectResponse("/", status_code=303)
    request.session.clear()
    metadata = await airside.load_server_metadata()
    query = urlencode({"id_token_hint": person["id_token"], "post_logout_redirect_uri": f"{ORIGIN}/"})
    return RedirectResponse(f"{metadata['end_session_endpoint']}?{query}", status_code=303)


def page(body: str, status: int = 200) -> Response:
    """Wrap HTML in which any text from outside is already escaped."""
    return HTMLResponse(f'<!doctype html><html lang="en"><title>Booking tool</title>{body}</html>', status)


if __name__ == "__main__":
    print(f"Open {ORIGIN}")
    # The access log would hold each sign-in's code.
    uvicorn.run(app, host="127.0.0.1", port=PORT, log_level="warning")
