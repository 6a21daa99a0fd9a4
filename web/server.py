"""Serves the pages on the loopback address, to no other site, and if there is a token only to those who have it."""

import secrets
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse

from soilbook.config.errors import SoilbookError

# Content security policies. The reports have inline scripts, so they run in a sandbox that can send no request.
PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; "
    "img-src 'self' data: https://tile.openstreetmap.org"  # its tiles are loaded only if the user ticks a box
)
OUTPUT_POLICY = "sandbox allow-scripts allow-downloads allow-popups; frame-ancestors 'none'; connect-src 'none'"
TOKEN_MISSING = "Open the whole address that soilbook has printed in the terminal, with its token."


def serve(app: FastAPI, port: int, open_browser: bool, token: str | None = None) -> None:
    """Serves until Ctrl+C. Port 0 takes any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise SoilbookError(f"Port {port} cannot be used ({error.strerror}); choose another with --port.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body waits 40 ms for an ACK
    _, port = listener.getsockname()
    guard(app, port, token)
    address = f"http://127.0.0.1:{port}/"
    if token:
        address += f"?token={token}"
    print(f"{'Your survey' if token else 'The review page'} is at {address} (Ctrl+C stops it)", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])


def guard(app: FastAPI, port: int, token: str | None = None) -> None:
    """Makes the app refuse requests from other sites or without the token, and adds security headers to its answers.

    The token comes in the first address. From then on a cookie carries it, as in Jupyter.
    """
    cookie_name = f"soilbook-{port}"  # a browser shares its cookies among all ports

    @app.middleware("http")
    async def refuse_other_sites(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        if not _is_allowed(request, port):
            return PlainTextResponse("This page answers only to itself, on this computer.", status_code=403)
        is_token_in_address = _is_token(request.query_params.get("token"), token)
        if token and not is_token_in_address and not _is_token(request.cookies.get(cookie_name), token):
            return PlainTextResponse(TOKEN_MISSING, status_code=403)
        response = await call_next(request)
        if token and is_token_in_address:
            response.set_cookie(cookie_name, token, httponly=True, samesite="lax")
        is_output = request.url.path.startswith("/out/")
        response.headers["Content-Security-Policy"] = OUTPUT_POLICY if is_output else PAGE_POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response


def _is_token(given: str | None, token: str | None) -> bool:
    return bool(given and token and secrets.compare_digest(given.encode(), token.encode()))


def _is_allowed(request: Request, port: int) -> bool:
    """Guards against DNS rebinding and cross-site request forgery."""
    headers = request.headers
    host = headers.get("host")
    if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):  # another site's name that points at 127.0.0.1
        return False
    if headers.get("origin") not in (None, f"http://{host}"):
        return False
    is_from_another_site = headers.get("sec-fetch-site") not in (None, "none", "same-origin")
    is_navigation = headers.get("sec-fetch-dest") == "document"  # the user has followed a link
    if is_from_another_site and not is_navigation:
        return False
    # A form on another site can post, but not as JSON.
    return request.method == "GET" or headers.get("content-type") == "application/json"
