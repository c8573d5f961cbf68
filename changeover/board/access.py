"""Who may use the board: the browser that was given its address, and no page from anywhere else."""

import os
import secrets
import socket
from typing import TYPE_CHECKING

from changeover.core.errors import InputError

if TYPE_CHECKING:  # The address is printed before the server's libraries are loaded.
    from flask import Request, Response

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def listen(port: int) -> socket.socket:
    """A socket on loopback only. Requests wait in it until a server takes it over."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"cannot listen on port {port} ({os.strerror(error.errno or 0)}); --port 0 takes a free one"
        ) from None


class Access:
    """The token is new at every start. It comes in the query, and from then on in a cookie."""

    def __init__(self, port: int) -> None:
        self._token = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/?token={self._token}"
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}
        # Browsers send a host's cookies to all its ports.
        self._cookie = f"changeover-{port}"

    def refusal(self, request: "Request") -> tuple[str, int] | None:
        """The text and the status of the answer to a request that may not pass."""
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            return "This board answers only its own page, at the address that `changeover serve` printed.", 403
        if self._is_token(request.args.get("token")):
            return None
        if not self._is_token(request.cookies.get(self._cookie)):
            return "Open the whole address that `changeover serve` printed, with its token.", 401
        # A page on another port of this machine has the cookie sent too, and names no origin when it only loads.
        if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
            return "This board answers only its own page.", 403
        return None

    def complete(self, request: "Request", response: "Response") -> "Response":
        """Add the headers that confine the page, and the cookie for one that has shown the token."""
        response.headers.update(_HEADERS)
        if response.status_code < 400 and self._is_token(request.args.get("token")):
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="Strict")
        return response

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())
