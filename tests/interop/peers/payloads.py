"""NESO's two MQTT encodings, read by Python's own libraries."""

import json
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format

from peers.receiver import Quality, Sample

DATA_UPDATE = 0
INTEGRITY = 1
QUALITIES: dict[int, Quality] = {0: "good", 1: "invalid", 2: "suspect"}

# Written from NESO's table of fields. Compiling the bridge's own schema would hide a mistake in it.
SCHEMA = """
name: "neso.proto"
syntax: "proto3"
enum_type {
  name: "QualityOfValue"
  value { name: "GOOD" number: 0 } value { name: "INVALID" number: 1 } value { name: "SUSPECT" number: 2 }
}
enum_type {
  name: "CauseOfTransmission"
  value { name: "DATAUPDATE" number: 0 } value { name: "INTEGRITY" number: 1 }
}
message_type {
  name: "Measurement"
  field { name: "address" number: 1 type: TYPE_UINT32 }
  field { name: "timestamp" number: 2 type: TYPE_INT64 }
  field { name: "value" number: 3 type: TYPE_DOUBLE }
  field { name: "quality" number: 4 type: TYPE_ENUM type_name: "QualityOfValue" }
  field { name: "cot" number: 5 type: TYPE_ENUM type_name: "CauseOfTransmission" }
}
message_type {
  name: "MeasurementList"
  field { name: "measurements" number: 1 label: LABEL_REPEATED type: TYPE_MESSAGE type_name: "Measurement" }
}
"""

_pool = descriptor_pool.DescriptorPool()
_pool.Add(text_format.Parse(SCHEMA, descriptor_pb2.FileDescriptorProto()))
MeasurementList: Any = message_factory.GetMessageClass(_pool.FindMessageTypeByName("MeasurementList"))


def decode(topic: str, payload: bytes, arrived: float) -> list[Sample]:
    """Raises an exception for anything but the exact format that the topic names."""
    decoder = {"json": _from_json, "proto3": _from_proto3}[topic.rpartition("/")[2]]
    return [
        Sample(address, value, QUALITIES[quality], milliseconds / 1000, arrived, cause)
        for address, milliseconds, value, quality, cause in decoder(payload)
    ]


def _from_json(payload: bytes) -> list[tuple[int, int, float, int, int]]:
    if payload.split() != [payload]:
        raise ValueError("white space in JSON")
    document = json.loads(payload)
    if list(document) != ["m"]:
        raise ValueError(f"the keys are {list(document)}")
    for each in document["m"]:
        if not each.keys() <= set("atvqc") or 0 in (each.get("q"), each.get("c")):
            raise ValueError(f"a key that should be left out: {each}")
        if not (isinstance(each["a"], int) and isinstance(each["t"], int)):
            raise ValueError(f"not a whole number: {each}")
    return [(each["a"], each["t"], each["v"], each.get("q", 0), each.get("c", 0)) for each in document["m"]]


def _from_proto3(payload: bytes) -> list[tuple[int, int, float, int, int]]:
    message = MeasurementList.FromString(payload)
    message.DiscardUnknownFields()
    if message.SerializeToString() != payload:
        raise ValueError("unknown fields, or not the bytes that protobuf itself would write")
    return [(each.address, each.timestamp, each.value, each.quality, each.cot) for each in message.measurements]
