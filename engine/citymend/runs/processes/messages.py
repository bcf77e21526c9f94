"""The messages between a worker and its parent."""

import pickle
import struct
from enum import IntEnum
from typing import IO, Any

GREETING = b"citymend worker\n"  # comes first, after whatever Python's start-up has printed
_HEADER = struct.Struct("<BQ")


class MessageKind(IntEnum):
    """Each message is a kind and a pickled value."""

    CALL = 0  # the parent's only message: (function, args, kwargs)
    ATTEMPT = 1  # the time limit starts anew; the value names the attempt
    PREPARING = 2  # no time counts until the value is None
    RETURNED = 3
    RAISED = 4  # (the exception, its traceback as text)
    CODE_REQUEST = 5  # (a CodeRequest, the seconds that the call took as Python)


def encode(kind: MessageKind, value: Any) -> bytes:
    """One whole message."""
    body = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return _HEADER.pack(kind, len(body)) + body


def receive(stream: IO[bytes]) -> tuple[int, bytes]:
    """The next kind and pickle. Raises EOFError if the other side has gone."""
    header = stream.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise EOFError
    kind, size = _HEADER.unpack(header)
    body = stream.read(size)
    if len(body) < size:
        raise EOFError
    return kind, body
