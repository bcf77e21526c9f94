"""Findings, which checks give in the unit's frame, and their conversion to faults."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from citymend.model.fault import Fault
from citymend.model.frame import Frame
from citymend.validation.catalogue import CITYDOCTOR_NAMES

Place = Sequence[float]

NOWHERE = (0.0, 0.0, 0.0)  # the place of an error that has none: the frame's origin
_DECIMALS = 9  # hides the noise of the frame, and is a tenth of a millimetre in degrees


class Finding(NamedTuple):
    """A `Fault` whose places are still in the unit's frame."""

    code: int
    message: str
    location: Place
    polygons: Iterable[int] = ()
    deviation: float | None = None
    measure: str | None = None
    path: Sequence[Place] = ()
    name: str | None = None


def faults_of(findings: Sequence[Finding], frame: Frame) -> tuple[Fault, ...]:
    """Convert findings to faults in the file's coordinates, lowest code first."""
    if not findings:
        return ()
    findings = sorted(findings, key=lambda finding: finding.code)
    local = [place for finding in findings for place in (finding.location, *finding.path)]
    places = map(tuple, frame.to_file(np.array(local, float)).round(_DECIMALS).tolist())
    return tuple(
        Fault(
            finding.code,
            finding.message,
            next(places),
            finding.name or CITYDOCTOR_NAMES.get(finding.code),
            tuple(sorted(set(finding.polygons))),
            finding.deviation,
            finding.measure,
            tuple([next(places) for _ in finding.path]),
        )
        for finding in findings
    )


def midpoint(a: Place, b: Place) -> Place:
    """The point halfway between two."""
    return [(x + y) / 2 for x, y in zip(a, b, strict=True)]


def length_text(metres: float) -> str:
    """Format a length for a message, such as `3.2 mm` or `14.5 m`."""
    if metres < 0.1:
        return f"{metres * 1000:.3g} mm" if metres >= 1e-6 else "less than 0.001 mm"
    return f"{metres:.3g} m" if metres < 100 else f"{metres:.0f} m"
