"""Serves the review page on the loopback address, and to no other site."""

import os
import socket
import subprocess
import sys
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse

from soilbook.config.errors import SoilbookError

POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
OUTPUT_POLICY = "sandbox allow-scripts allow-downloads allow-popups; frame-ancestors 'none'; connect-src 'none'"


def guard(app: FastAPI, port: int) -> None:
    """A name that an attacker points at 127.0.0.1 fails the host check, and another site's page the others."""
    hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    @app.middleware("http")
    async def refuse_strangers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
        header, is_get = request.headers.get, request.method == "GET"
        is_ours = (
            header("host") in hosts
            and header("origin") in (None, f"http://{header('host')}")
            and (header("sec-fetch-site") in (None, "none", "same-origin") or header("sec-fetch-dest") == "document")
            and (is_get or header("content-type") == "application/json")
        )
        if not is_ours:
            return PlainTextResponse("This page answers only to itself, on this computer.", 403)
        response = await call_next(request)
        response.headers["Content-Security-Policy"] = OUTPUT_POLICY if request.url.path.startswith("/out/") else POLICY
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        return response


def serve(app: FastAPI, port: int, browser: bool) -> None:
    """Port 0 takes any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise SoilbookError(f"Port {port} cannot be used ({error.strerror}); choose another with --port.") from error
    port = listener.getsockname()[1]
    guard(app, port)
    print(f"The review page is at http://127.0.0.1:{port}/ (Ctrl+C stops it)", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(f"http://127.0.0.1:{port}/",), daemon=True).start()
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])


def open_in_program(path: Path) -> None:
    try:
        if sys.platform == "win32":
            os.startfile(path)
        else:
            subprocess.Popen(["open" if sys.platform == "darwin" else "xdg-open", path], stdin=subprocess.DEVNULL)
    except OSError as error:
        raise SoilbookError(f"No program is set to open {path}; open it yourself.") from error
