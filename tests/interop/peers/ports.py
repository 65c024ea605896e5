"""Ephemeral loopback ports that parallel tests cannot take from each other."""

import socket
from pathlib import Path

LOOPBACK = "127.0.0.1"
TCP_LISTEN = "0A"


class ReservedPort:
    """Stays bound but never listens, so Linux gives it only to a server that names it and sets SO_REUSEADDR."""

    def __init__(self) -> None:
        self._socket = socket.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind((LOOPBACK, 0))
        self.number: int = self._socket.getsockname()[1]

    def __str__(self) -> str:
        return f"{LOOPBACK}:{self.number}"

    def is_listening(self) -> bool:
        """Asks the kernel, as a trial connection would disturb the server."""
        rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
        return any(row[1].endswith(f":{self.number:04X}") and row[3] == TCP_LISTEN for row in rows)

    def close(self) -> None:
        self._socket.close()
