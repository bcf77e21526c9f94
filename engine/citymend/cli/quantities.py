"""Numbers with units, as people type them: `1mm`, `0.5 cm`, `20deg`, `2min`, `2%`."""

import math
import re
from collections.abc import Callable, Mapping

import typer

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\S*)\s*")


def _parser(units: Mapping[str, float], example: str) -> Callable[[str], float]:
    """A bare number is in the first of `units`."""

    def parse(text: str) -> float:
        match = _QUANTITY.fullmatch(text.lower())
        if not match or (match[2] and match[2] not in units):
            raise typer.BadParameter(
                f"{text!r} is not like {example}; the units are {', '.join(filter(None, units))}."
            )
        value = float(match[1].replace(",", ".")) * units.get(match[2], 1.0)
        if not 0 <= value < math.inf:
            raise typer.BadParameter(f"{text!r} must be finite and not negative.")
        return float(f"{value:.15g}")

    return parse


metres = _parser({"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}, "5mm")
degrees = _parser({"deg": 1.0, "°": 1.0, "rad": 180 / math.pi}, "20deg")
share = _parser({"": 1.0, "%": 0.01}, "0.02 or 2%")
seconds = _parser({"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}, "90s")
