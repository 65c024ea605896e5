"""Wireshark's reading of a recorded connection."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from peers.tap import Chunk

CLIENT_PORT = 40000
# The well-known ports, by which tshark picks the protocol.
IEC104_PORT = 2404
TLS_PORT = 443


@dataclass(frozen=True)
class Part:
    """A capture, or one protocol unit in it."""

    xml: ElementTree.Element

    def texts(self, field: str) -> list[str]:
        return [each.attrib["show"] for each in self.xml.iterfind(f".//field[@name='{field}']")]

    def numbers(self, field: str) -> list[int]:
        return [int(text, 0) for text in self.texts(field)]

    def number(self, field: str) -> int:
        (only,) = self.numbers(field)
        return only


class Capture(Part):
    def asdus_from_server(self) -> list[Part]:
        packets = [packet for packet in self.xml if Part(packet).number("tcp.dstport") == CLIENT_PORT]
        return [Part(asdu) for packet in packets for asdu in packet.iterfind(".//proto[@name='iec60870_asdu']")]

    def complaints(self) -> list[str]:
        """Everything malformed, and every expert remark but those about our made-up TCP headers."""
        protocols = [proto for proto in self.xml.iter("proto") if proto.get("name") != "tcp"]
        found = (each for proto in protocols for each in proto.iter())
        return [each.get("showname", "") for each in found if each.get("name") in ("_ws.malformed", "_ws.expert")]


def dissect(recording: Sequence[Chunk], server_port: int) -> Capture:
    # text2pcap swaps the ports for an outbound packet.
    dump = "".join(f"{'O' if chunk.from_server else 'I'} 000000 {chunk.data.hex(' ')}\n" for chunk in list(recording))
    pcap = _run(["text2pcap", "-q", "-D", "-T", f"{CLIENT_PORT},{server_port}", "-", "-"], dump.encode())
    return Capture(ElementTree.fromstring(_run(["tshark", "-n", "-r", "-", "-T", "pdml"], pcap)))


def _run(command: list[str], given: bytes) -> bytes:
    done = subprocess.run(command, input=given, capture_output=True, check=False)
    if done.returncode:
        raise ChildProcessError(f"{command[0]} failed: {done.stderr.decode(errors='replace')}")
    return done.stdout
