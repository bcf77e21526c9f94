"""Tell from the data whether a file lists east or north first.

The wrong order reads each building as its mirror image, in another place. Three things show it: the
system's area of use, the corners of walls in degrees, and buildings that are inside out.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from citymend.formats.crs import SWAP, CoordinateError, CrsInfo, degree_lengths
from citymend.model.arrays import Floats

Rings = Sequence[Floats]  # the (n, 3) exterior rings of one building, with z up

_MARGIN = 1.0  # degrees by which a place may miss an area of use and still count as within it
STRETCHED = 10.0  # degrees past its area up to which a grid is met in use, as UTM zones are
_CLEARLY = 3.0  # how many times as far from the area one order must be as the other
_THIN = 0.02  # the width of a ring in plan, over its length, up to which it is a wall
_PARALLEL = 0.8  # the net share of walls in one direction from which their corners tell nothing
_SQUARE_WALLS = 0.99  # the squareness, 0 to 1, from which a building counts as rectangular
_SQUARE_LEAD = 0.02  # the squareness by which one axis order must beat the other
_AGREEMENT = 0.5  # the net share of a building's volume that must count one way for it to vote
_CLOSED = 0.01  # the net area, over the whole area, below which a surface counts as closed
_SEVERAL = 3  # buildings, from which all being inside out is no accident
_FLAG = "--axis-order xy says that east comes first, and yx that north does"


def north_comes_first(
    info: CrsInfo,
    name: str,
    stated: bool | None,
    sample: Iterable[Rings],
    note: Callable[[str], None],
) -> bool:
    """Whether north is the first axis of a file, with a note where that is not as stated.

    Args:
        name: of the system, for messages.
        stated: what the format and the name's spelling prescribe; None if they leave it open.
        sample: some buildings, of which only as many are taken as the answer needs.

    Raises:
        CoordinateError: the data does not tell, or contradicts itself.
    """
    buildings = iter(sample)
    first = next(buildings, None)
    if first is None or info.geocentric:
        return bool(stated)
    place = first[0][0]
    misses = [info.outside(p) for p in (place, place @ SWAP)] if info.codes or info.angular else []
    north, cause = _by_area(misses), "where the buildings lie"
    if north and not (info.north_first or info.angular) and misses[0] <= STRETCHED:
        north = _facing(first, info) <= 0  # only both signs together overrule name and custom
    if north is None:
        lead = _lead(first, buildings, info)
        north, cause = _by_shape(info, name, first, lead, note)
    if north is None:
        if stated is None and info.angular:
            raise CoordinateError(f"the order of the axes of {name} cannot be told; {_FLAG}")
        north = bool(stated)
        note(f"{_first(info, north)} was taken to come first; --axis-order says otherwise.")
    elif north != (info.north_first if stated is None else stated):
        note(
            f"{_first(info, north)} comes first, which is not as {name} is usually written. That "
            f"was told from {cause}; --axis-order says otherwise."
        )
    if info.codes and misses[north] > STRETCHED:
        note(f"The buildings lie far outside the area in which {name} is used; see --crs.")
    return north


def _by_area(misses: list[float]) -> bool | None:
    """The order that puts a place near the area of use, if the other is clearly farther off."""
    if misses and min(misses) <= STRETCHED and max(misses) > _MARGIN + _CLEARLY * min(misses):
        return misses[1] < misses[0]
    if misses and (misses[0] == np.inf) != (misses[1] == np.inf):
        return misses[0] == np.inf
    return None


def _by_shape(
    info: CrsInfo, name: str, first: Rings, lead: int, note: Callable[[str], None]
) -> tuple[bool | None, str]:
    """The order that the buildings' shapes show, and what shows it. `lead` is from `_lead`."""
    cause = "the way in which the faces are turned"
    if info.angular and (north := _by_square_walls(first)) is not None:
        if abs(lead) >= _SEVERAL and north != (lead < 0):
            raise CoordinateError(
                f"in one order of the axes the walls are askew, and in the other all buildings "
                f"are inside out; {_FLAG}"
            )
        return north, "the corners of the walls"
    if info.angular or info.north_first:
        return (lead < 0 if lead else None), cause
    if lead <= -_SEVERAL and info.codes:
        raise CoordinateError(
            f"the buildings are all inside out, or else north comes first, against {name}; {_FLAG}"
        )
    if lead <= -_SEVERAL or (lead < 0 and info.codes):
        note("East was taken to come first, so buildings are inside out; see --axis-order.")
    return False, cause


def _lead(first: Rings, others: Iterator[Rings], info: CrsInfo) -> int:
    """By how many the buildings that face outward with east first outnumber those inside out.

    Where east is first by name and by custom, one building that faces outward settles it.
    """
    in_doubt, lead = info.angular or info.north_first, 0
    for rings in chain([first], others):
        vote = _facing(rings, info)
        lead += vote
        if vote > 0 and not in_doubt:
            return 1
        if abs(lead) >= _SEVERAL and in_doubt:
            break
    return lead


def _facing(rings: Rings, info: CrsInfo) -> int:
    """1 if a building faces outward with east first, -1 if it is inside out, 0 if unclear."""
    points, sizes = np.concatenate(rings), np.array([len(ring) for ring in rings])
    extent = np.ptp(points, axis=0)
    if not extent.all():
        return 0
    points = (points - points.mean(axis=0)) / extent
    starts, following = np.cumsum(sizes) - sizes, np.arange(1, len(points) + 1)
    following[starts + sizes - 1] = starts
    areas = np.add.reduceat(np.cross(points, points[following]), starts)
    cones = (areas * points[starts]).sum(axis=1) * info.signs[0] * info.signs[1]
    closed = np.abs(areas.sum(axis=0)).sum() < _CLOSED * np.abs(areas).sum()
    least = max((_CLOSED if closed else _AGREEMENT) * np.abs(cones).sum(), _CLOSED)
    return int(np.sign(cones.sum())) if abs(cones.sum()) > least else 0


def _by_square_walls(rings: Rings) -> bool | None:
    """Whether latitude comes first, by which order makes the walls meet squarely."""
    a, b = rings[0][0, :2].tolist()
    runs = [np.diff(ring[:, :2], axis=0) @ [1, 1j] for ring in rings if _is_wall(ring)]
    edges = np.concatenate([[0j], *runs])
    scores = [_squareness(edges, *scale) for scale in (degree_lengths(a)[::-1], degree_lengths(b))]
    (worse, _), (better, parallel) = sorted(scores)
    clear = better > max(_SQUARE_WALLS, worse + _SQUARE_LEAD) and parallel < _PARALLEL
    return scores[0] > scores[1] if clear else None


def _is_wall(ring: Floats) -> bool:
    """Whether an (n, 3) ring is a line in plan, whatever the units of its axes."""
    long, short = np.linalg.svd(ring[:, :2] - ring[0, :2], compute_uv=False)
    return bool(short <= _THIN * long)


def _squareness(edges: NDArray[np.complex128], x: float, y: float) -> tuple[float, float]:
    """How nearly, 0 to 1, edges meet squarely, and are parallel, when scaled by `x` and `y`.

    The edges are complex numbers. A wrong scale can make them parallel, which also looks square.
    """
    runs = edges.real * x + 1j * edges.imag * y
    weights, angles = np.abs(runs) / (np.abs(runs).sum() + 1e-30), np.angle(runs)
    parallel, square = (float(abs(weights @ np.exp(1j * n * angles))) for n in (2, 4))
    return square, parallel


def _first(info: CrsInfo, north: bool) -> str:
    return (("East", "North"), ("Longitude", "Latitude"))[info.angular][north]
