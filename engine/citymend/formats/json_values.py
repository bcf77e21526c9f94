"""JSON parsing and serialization, for CityJSON and glTF."""

import json
from typing import Any

import orjson

Json = dict[str, Any]
DECODER = json.JSONDecoder(strict=False)
_ENCODER = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"))


def loads(data: bytes) -> Any:
    """Parse JSON, taking NaN and Infinity as Python and JavaScript write them."""
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        return loads_exactly(data)


def loads_exactly(data: bytes) -> Any:
    """Parse JSON that is to be written again: integers of any size stay what they are."""
    return DECODER.decode(data.decode())


def dumps(value: Any) -> bytes:
    """Compact JSON, in which NaN and large integers come back as they were read."""
    return _ENCODER.encode(value).encode(errors="backslashreplace")
