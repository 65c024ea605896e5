"""IEC 101 ASDUs in given field widths, coded by hat-drivers."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hat.drivers import iec101
from hat.drivers.iec101.encoder import Encoder as MessageEncoder
from hat.drivers.iec60870.encodings.iec101 import Encoder as AsduEncoder

from peers.values import Value

# Tagged floats, the longest objects, fit a frame this many at a time.
OBJECTS_IN_AN_ASDU = 16


@dataclass(frozen=True)
class Widths:
    """Octets. The names are the bridge's configuration keys."""

    link_address_size: int
    cause_size: int
    common_address_size: int
    ioa_size: int


class Codec:
    def __init__(self, widths: Widths, common_address: int, objects_in_an_asdu: int = OBJECTS_IN_AN_ASDU) -> None:
        sizes = {
            "cause_size": iec101.CauseSize(widths.cause_size),
            "asdu_address_size": iec101.AsduAddressSize(widths.common_address_size),
            "io_address_size": iec101.IoAddressSize(widths.ioa_size),
        }
        self._messages = MessageEncoder(**sizes)
        self._asdus = AsduEncoder(**sizes)
        self._address = common_address
        self._objects_in_an_asdu = objects_in_an_asdu

    def decode(self, asdu: bytes) -> list[Any]:
        return list(self._messages.decode(asdu))

    def encode(self, message: object) -> list[bytes]:
        return list(self._messages.encode([message]))

    def pack(self, values: Mapping[int, Value], cause: object, tag: object) -> Iterator[bytes]:
        """hat gives each object an ASDU of its own, so neighbours of one type are merged, as a real station would."""
        messages = [iec101.DataMsg(False, 0, self._address, ioa, value, tag, cause) for ioa, value in values.items()]
        singles = (self._asdus.decode_asdu(asdu)[0] for asdu in self._messages.encode(messages))
        for _, group in itertools.groupby(singles, key=lambda asdu: asdu.type):
            while batch := list(itertools.islice(group, self._objects_in_an_asdu)):
                yield self._asdus.encode_asdu(batch[0]._replace(ios=[asdu.ios[0] for asdu in batch]))
