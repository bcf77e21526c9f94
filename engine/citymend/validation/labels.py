"""Warnings 801 and 802: a polygon's label suits the direction in which it faces."""

import math
from collections.abc import Iterator, Sequence

from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon
from citymend.validation.findings import Finding
from citymend.validation.polygon_mesh import PolygonMesh

# For each label: its name in a sentence, and the angles between its normal and straight up that
# are plausible. They are wide, so that a leaning wall or a steep roof gives no warning.
_EXPECTED = {
    labels.ROOF: ("roof", 0.0, 89.5),
    labels.WALL: ("wall", 30.0, 150.0),
    labels.GROUND: ("ground surface", 135.0, 180.0),
    labels.OUTER_FLOOR: ("outer floor", 0.0, 60.0),
    labels.OUTER_CEILING: ("outer ceiling", 100.0, 180.0),
}
_SLACK = 1e-9  # of a normal's z, for rounding
_RISES = {  # the range of the normal's z
    label: (math.cos(math.radians(most)) - _SLACK, math.cos(math.radians(least)) + _SLACK)
    for label, (_, least, most) in _EXPECTED.items()
}
_SMALLEST = 0.01  # m²; the direction of a smaller polygon says little
_SQUARE = 1.0  # degrees within which a message calls a polygon level or upright


def contradicting_labels(
    polygons: Sequence[Polygon], planes: Floats
) -> Iterator[tuple[int, str, float]]:
    """The index, label and normal's z of each polygon whose label does not suit its plane."""
    for index, rise in enumerate(planes[:, 5].tolist()):
        label = polygons[index].label
        if label in _RISES and not _RISES[label][0] <= rise <= _RISES[label][1]:
            yield index, label, rise


def label_warnings(polygons: Sequence[Polygon], mesh: PolygonMesh) -> Iterator[Finding]:
    """A warning for each polygon that does not face as its label says."""
    for index, label, rise in contradicting_labels(polygons, mesh.planes):
        if not mesh.usable[index] or mesh.areas[index] < _SMALLEST:
            continue
        name, least, most = _EXPECTED[label]
        angle = math.degrees(math.acos(max(-1.0, min(1.0, rise))))
        slope = min(angle, 180.0 - angle)
        if least <= 180.0 - angle <= most:
            code, state = 801, "faces up" if rise > 0 else "faces down"
        elif _SQUARE < slope < 90.0 - _SQUARE:
            code, state = 802, f"slopes by {slope:.0f} degrees"
        else:
            code, state = 802, "is level" if slope <= _SQUARE else "is upright"
        yield Finding(
            *(code, f"The {name} {state}.", mesh.place_on(index), (mesh.first + index,)),
            *(max(least - angle, angle - most), "degrees", mesh.outline(mesh.polygons[index])),
        )
