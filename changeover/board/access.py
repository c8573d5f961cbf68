"""Who may use the board: the browser that was given its address, and no page from anywhere else."""

import os
import secrets
import socket
from typing import TYPE_CHECKING

from changeover.core.errors import InputError

if TYPE_CHECKING:  # The address is printed before the server's libraries are loaded.
    from flask import Request, Response

HOST = "127.0.0.1"
TOKEN_HEADER = "X-Changeover-Token"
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


def confined(response: "Response") -> "Response":
    """Add the headers that confine the page."""
    response.headers.update(_HEADERS)
    return response


class Access:
    """The token is new at every start. It comes in the address, and the page then sends it in a header.

    It is never a cookie, because browsers send a host's cookies to all its ports, where other users may listen.
    """

    def __init__(self, port: int) -> None:
        self._token = secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/?token={self._token}"
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    def refusal(self, request: "Request", is_public: bool) -> tuple[str, int] | None:
        """The text and the status of the answer to a request that may not pass.

        What `is_public` needs no token, but a wrong one is refused there too, so that the page never keeps it.
        """
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            return "This board answers only its own page, at the address that `changeover serve` printed.", 403
        given = request.args.get("token", request.headers.get(TOKEN_HEADER))
        if self._is_token(given) or (is_public and given is None):
            return None
        return "Open the whole address that `changeover serve` printed, with its token.", 401

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())
