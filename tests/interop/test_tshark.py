"""Wireshark reads all that the IEC 104 uplink sends."""

import time

import pytest

from peers import tshark
from peers.site import CASDU, Analogue, Binary, tap_position
from peers.tap import Chunk
from peers.values import double, scaled, single, step

# An APDU of length 253 less its control field and the ASDU's header (I1).
ROOM = 253 - 4 - 6
IOA_OCTETS = 3
# Octets after the address, from IEC 60870-5-101 section 7.3.1.
ELEMENT_OCTETS = {1: 1, 3: 1, 5: 2, 9: 3, 11: 3, 13: 5, 30: 8, 31: 8, 32: 9, 34: 10, 35: 10, 36: 12}
# Each setting's types, the field that tshark puts the value in, and what 75 MW of 150 is there.
ANALOGUES = {
    "scaled": ((11, 35), "scalval", 10_000),
    "normalised": ((9, 34), "normval", 0.5),
    "float": ((13, 36), "float", 75),
}


def most_objects(type_id, is_sequence, points):
    octets = ELEMENT_OCTETS[type_id]
    return min(points, (ROOM - IOA_OCTETS) // octets if is_sequence else ROOM // (IOA_OCTETS + octets))


def record_every_type(rig, analogues, points):
    """With that many points of each kind."""
    outstation = rig.add_outstation({1: scaled(10_000), 2: single(False), 3: double(2), 4: step(7)})
    client = rig.add_iec104(analogues=analogues)
    rows = []
    for n in range(points):
        rows += [
            Analogue(1000 + n, f"A{n} ACTIVE POWER", "north:1", scale=0.0075),
            Binary(1700 + n, f"S{n} BREAKER", "north:2"),
            Binary(1800 + n, f"D{n} BREAKER", "north:3"),
            tap_position(1900 + n, f"T{n} TAP POSITION", "north:4"),
        ]
    rig.start(sorted(rows, key=lambda row: row.address))
    client.wait_for_sample(1000)
    for command in ("interrogate", "group", "counters", "clock", "test"):
        client.request(command)

    # A failure changes every point at once, which fills the tagged types.
    since = time.time()
    outstation.silence()
    for row in rows:
        client.wait_for_sample(row.address, quality="invalid", since=since)
    (recording,) = client.tap.recordings
    return tshark.dissect(recording, tshark.IEC104_PORT)


@pytest.mark.parametrize("points", [1, 100], ids=["one-object", "most-objects"])
@pytest.mark.parametrize("analogues", ANALOGUES)
def test_i1_n7_tshark_decodes_every_type_that_is_sent(rig, analogues, points):
    capture = record_every_type(rig, analogues, points)

    assert capture.complaints() == []
    assert max(capture.numbers("iec60870_104.apdulen")) <= 253
    by_type = {}
    for asdu in capture.asdus_from_server():
        assert asdu.number("iec60870_asdu.addr") == CASDU
        by_type.setdefault(asdu.number("iec60870_asdu.typeid"), []).append(asdu)
    analogue_types, analogue_field, analogue_value = ANALOGUES[analogues]
    assert set(by_type) == {1, 3, 5, 30, 31, 32, *analogue_types, 70, 100, 101, 103, 107}

    for types, first, field, value in (
        (analogue_types, 1000, analogue_field, analogue_value),
        ((1, 30), 1700, "siq.spi", 1),
        ((3, 31), 1800, "diq.dpi", 2),
        ((5, 32), 1900, "vti.v", 7),
    ):
        for type_id in types:
            asdus = by_type[type_id]
            addresses = {address for asdu in asdus for address in asdu.numbers("iec60870_asdu.ioa")}
            assert addresses == set(range(first, first + points)), f"type {type_id}"

            fullest = max(reversed(asdus), key=lambda asdu: asdu.number("iec60870_asdu.numix"))
            count = most_objects(type_id, fullest.number("iec60870_asdu.sq"), points)
            values = [float(text) for text in fullest.texts(f"iec60870_asdu.{field}")]
            assert values == pytest.approx([value] * count, rel=1e-4), f"type {type_id}"
            assert fullest.numbers("iec60870_asdu.cp56time.iv") == [0] * (count if type_id >= 30 else 0)


def test_tshark_complains_of_an_asdu_that_is_one_object_short():
    def complaints(objects):
        apdu = bytes.fromhex(f"6810 00000000 0b{objects:02x} 1400 0500 e80300 bc02 00")
        return tshark.dissect([Chunk(from_server=True, data=apdu)], tshark.IEC104_PORT).complaints()

    assert complaints(objects=1) == []
    assert complaints(objects=2) != []
