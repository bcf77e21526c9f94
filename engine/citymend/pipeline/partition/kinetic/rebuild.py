"""Kinetic repair of a city model's unit (Yu, Lafarge, Oesau and Hilaire 2022)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.shape import Polygon
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.extract.merge_cells import mesh
from citymend.pipeline.partition.kinetic import guides
from citymend.pipeline.partition.kinetic.cover import Cover, cover
from citymend.pipeline.partition.kinetic.disassembly import Soup, disassemble
from citymend.pipeline.partition.kinetic.energy import data_term, pairwise_term
from citymend.pipeline.partition.kinetic.grouping import Coplanarity, group, sheets_of
from citymend.pipeline.partition.kinetic.growth import grow
from citymend.pipeline.partition.kinetic.trace import KineticTrace
from citymend.pipeline.refusal import Refusal

_MANY_PLANES = 60  # from here on, the cells that passing adds take too long for a first try
_MARGIN = 1.0  # metres between the input and the box


@dataclass(frozen=True, slots=True)
class Attempt:
    """The settings of one try.

    Attributes:
        distance: metres within which facets are coplanar.
        passes: how many collisions a polygon goes through; None for one, or none in a large model.
        reach: metres within which the result's corners become one.
        wary: whether to keep out of space that has nothing above or below it.
    """

    distance: float
    passes: int | None
    reach: float
    wary: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Staged:
    """A partitioned unit, ready to be labelled."""

    soup: Soup
    attempt: Attempt
    pieces: Cover
    trace: KineticTrace


def rebuild(unit: Unit, options: Options, edits: Edits) -> Iterator[Surface]:
    """The boundaries that the kinetic method finds, the most faithful first. In a worker.

    The worker's time limit is what ends a partition that is too large.
    """
    for staged in stagings(unit, options, edits):
        if surface := surface_of(staged, options, edits):
            yield surface


def trace(unit: Unit, options: Options, edits: Edits) -> KineticTrace:
    """The first try's partition and energy, to be watched and solved again. In a worker.

    Raises:
        Refusal: if the unit has no area.
    """
    for staged in stagings(unit, options, edits):
        return staged.trace
    raise Refusal("it has no polygon with an area")


def stagings(unit: Unit, options: Options, edits: Edits) -> Iterator[Staged]:
    """The partition of each try, made when it is asked for."""
    if soup := disassemble(unit, edits, options.weld):
        for attempt in _attempts(soup.noise, options.weld):
            yield _stage(unit, soup, attempt)


def _attempts(noise: float, weld: float) -> list[Attempt]:
    first = Coplanarity.widened(4 * noise).distance
    return [
        Attempt(first, None, weld),
        Attempt(max(2 * first, 0.004), 1, max(weld, 0.006), wary=True),
        Attempt(max(3 * first, 0.015), 2, max(weld, 0.01)),
        Attempt(first, 3, max(weld, 0.005)),
        Attempt(max(4 * first, 0.04), 2, max(weld, 0.02)),
    ]


def _stage(unit: Unit, soup: Soup, attempt: Attempt) -> Staged:
    limits = Coplanarity.widened(attempt.distance)
    join = max(attempt.reach, 2 * attempt.distance)
    points = soup.corners.reshape(-1, 3)
    planes, plane_of = group(soup.corners, soup.owners, limits)
    free = guides.free_edges(soup.edges, join)
    extra = np.empty((0, 3, 3))
    if len(free):
        extra = np.vstack([guides.upright_guides(free, points), guides.rim_guides(free, join)])
    loose = Coplanarity.widened(max(attempt.distance, 0.01))
    planes, extra_planes = group(extra, np.arange(len(extra)), loose, planes)
    sheets = sheets_of(
        planes, np.vstack([soup.corners, extra]), np.append(plane_of, extra_planes), join
    )
    real = plane_of.max() + 1
    sheets[real:] = [replace(sheet, guide=True) for sheet in sheets[real:]]
    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    passes = int(real < _MANY_PLANES) if attempt.passes is None else attempt.passes
    partition = grow(sheets, low, high, passes)
    pieces = cover(partition, soup.corners, plane_of)

    sources = np.full(len(sheets), -1)
    order = np.argsort(pieces.areas, kind="stable")
    sources[partition.face_planes[pieces.faces[order]]] = soup.sources[pieces.triangles[order]]
    costs = data_term(partition, soup, pieces, attempt.wary)
    trace = KineticTrace(partition, unit.frame, costs, *pairwise_term(partition, pieces), sources)
    return Staged(soup, attempt, pieces, trace)


def surface_of(staged: Staged, options: Options, edits: Edits) -> Surface | None:
    """Label the cells and give the boundary of those inside; None if there is none."""
    partition, reach = staged.trace.partition, staged.attempt.reach
    labelling = staged.trace.solve(options.smoothness, edits.overrides)
    if not labelling.inside.any():
        return None
    vertices, triangles = mesh(
        partition, labelling.inside, reach, staged.soup.edges, staged.trace.frame.snap
    )
    if not _closed(triangles):
        return None
    points, sheets, owners = _sheets(staged, labelling.inside)
    action = f"rebuilt from {len(partition.sheets)} planes and {len(partition)} cells"
    return Surface(
        np.vstack([vertices, points]),
        triangles,
        np.full(len(triangles), -1),
        sheets + len(vertices),
        owners,
        (action,),
        labelling.notes,
    )


def _closed(triangles: Ints) -> bool:
    following, size = np.roll(triangles, -1, axis=1), triangles.max(initial=0) + 1
    forth, back = (triangles * size + following).ravel(), (following * size + triangles).ravel()
    return len(triangles) > 0 and np.array_equal(np.sort(forth), np.sort(back))


def _sheets(staged: Staged, inside: Bools) -> tuple[Floats, Ints, Ints]:
    """The parts of input polygons that have outside on both sides, as triangles with owners."""
    partition, pieces = staged.trace.partition, staged.pieces
    free = np.flatnonzero(~inside[partition.face_cells[pieces.faces]].any(axis=1))
    keys = np.column_stack(
        [
            staged.soup.sources[pieces.triangles[free]],
            partition.face_planes[pieces.faces[free]],
            pieces.aligned[free],
        ]
    )
    width = max(staged.attempt.reach, 2 * staged.attempt.distance)
    polygons, owners = [], []
    for key in np.unique(keys, axis=0):
        owner, plane, aligned = key.tolist()
        whole = shapely.union_all(pieces.shapes[free[(keys == key).all(axis=1)]], grid_size=1e-6)
        whole = whole.buffer(1e-5, join_style="mitre")
        for part in shapely.get_parts(whole.simplify(1e-4)):
            if owner >= 0 and part.area > width * part.length / 2:
                rings = shapely.get_rings(shapely.orient_polygons(part, exterior_cw=not aligned))
                lift = partition.sheets[plane].lift
                polygons.append(Polygon(tuple(lift(np.array(r.coords)[:-1]) for r in rings)))
                owners.append(owner)
    points, triangles, which = triangulate(polygons)
    return points, triangles, np.array(owners, np.int64)[which]
