"""The lists of vertices, texture vertices, images and materials that geometry indexes into."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from citymend.model.arrays import Floats, Ints

_DIGITS = bytes(byte if byte in b"0123456789" else ord(" ") for byte in range(256))


class NotInExcerpt(Exception):
    """An index is not among those of an excerpt, so only the whole pool can tell its row."""


@dataclass(slots=True)
class VertexPool:
    """The lists of one JSON text: (n, 3) stored vertices, and (m, 2) texture vertices.

    Attributes:
        indices: in an excerpt, the index that each row of both lists has in the file, ascending.
    """

    vertices: Floats
    uvs: Floats
    textures: Any = None
    materials: Any = None
    indices: Ints | None = None

    def take(self, rows: Floats, indices: list[Any]) -> Floats | None:
        """Some rows of `vertices` or of `uvs`; None if any index is not that of a row."""
        if not indices:
            return rows[:0]
        if (chosen := _whole_numbers(indices)) is None or chosen.min() < 0:
            return None
        if self.indices is None:
            return rows.take(chosen, axis=0) if chosen.max() < len(rows) else None
        places = self.indices.searchsorted(chosen)
        if places.max() >= len(rows) or (self.indices[places] != chosen).any():
            raise NotInExcerpt
        return rows.take(places, axis=0)

    def excerpt(self, text: bytes, uvs: bool) -> "VertexPool":
        """The vertices, and perhaps the texture vertices, that some unparsed JSON may use.

        Each run of digits is taken for an index, which is several times as fast as parsing.
        """
        found = np.sort(np.fromstring(b"0 " + text.translate(_DIGITS), np.int64, sep=" "))
        found = found[np.append(True, found[1:] != found[:-1]) & (found >= 0)]
        vertices, texture_vertices = (
            rows.take(found[: found.searchsorted(len(rows))], axis=0)
            for rows in (self.vertices, self.uvs if uvs else self.uvs[:0])
        )
        return VertexPool(vertices, texture_vertices, indices=found)


def _whole_numbers(values: list[Any]) -> Ints | None:
    """Integers, also where they are written as 3.0 or "3"; None if any value is not one."""
    kinds = set(map(type, values))
    try:
        if kinds == {int}:
            return np.fromiter(values, np.int64, len(values))
        if kinds <= {int, float, str}:
            numbers = np.array(list(map(float, values)))
            if (np.abs(numbers) < 2.0**53).all() and (numbers % 1 == 0).all():
                return numbers.astype(np.int64)
    except (OverflowError, ValueError):
        pass
    return None
