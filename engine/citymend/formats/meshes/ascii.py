"""Numbers and lines as text, for the mesh formats."""

import math
from collections.abc import Iterable, Iterator
from typing import Any


def parse_number(word: str) -> float:
    """A word as a number, with a decimal comma too. Anything else is NaN."""
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan


def parse_point(words: list[str]) -> list[float]:
    """The first three words as coordinates. A missing one is NaN."""
    return list(map(parse_number, [*words, "", "", ""][:3]))


def encode_lines(lines: Iterable[str]) -> Iterator[bytes]:
    """Lines of text as UTF-8, each with a line end."""
    return (f"{line}\n".encode() for line in lines)


def format_numbers(values: Any) -> str:
    """Numbers as text, each as short as keeps its value."""
    return " ".join(map(repr, values))
