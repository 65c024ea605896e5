"""A DNS server on loopback that knows one name."""

import socket
import socketserver
import struct
import threading

from peers.ports import LOOPBACK

HEADER_SIZE, TYPE_A, CLASS_IN = 12, 1, 1
ANSWERED, NO_SUCH_NAME = 0x8180, 0x8183
POINTER_TO_QUESTION = 0xC000 | HEADER_SIZE


def answer(query: bytes, name: str) -> bytes:
    end = query.index(0, HEADER_SIZE) + 1
    is_known = query[HEADER_SIZE : end - 1] == b"".join(bytes([len(part)]) + part.encode() for part in name.split("."))
    has_address = is_known and int.from_bytes(query[end : end + 2]) == TYPE_A
    header = query[:2] + struct.pack("!5H", ANSWERED if is_known else NO_SUCH_NAME, 1, has_address, 0, 0)
    record = struct.pack("!3HIH", POINTER_TO_QUESTION, TYPE_A, CLASS_IN, 0, 4) + socket.inet_aton(LOOPBACK)
    return header + query[HEADER_SIZE : end + 4] + (record if has_address else b"")


class NameServer(socketserver.UDPServer):
    """resolv.conf cannot name a port, so it takes 53. Tests run side by side, so each needs an address of its own."""

    def __init__(self, name: str, address: str = LOOPBACK) -> None:
        class Handler(socketserver.DatagramRequestHandler):
            def handle(self) -> None:
                self.wfile.write(answer(self.rfile.read(), name))

        super().__init__((address, 53), Handler)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()
