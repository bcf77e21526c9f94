"""A unit's polygons while edits are applied to them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.triangulation import pack, triangulate
from citymend.model.arrays import Floats, Ints, Point
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.prepare.boundary_loops import boundary_edges
from citymend.pipeline.prepare.decompose import decompose
from citymend.pipeline.prepare.edits import nearest_polygons

MIN_AREA = 1e-6  # square metres; a smaller face is a line at the precision of any file


class Draft:
    """The edited polygons, and a record of what was asked of them.

    Attributes:
        polygons: by number: the file's first, then the new ones, which have no `source`. A
            number that is missing was removed.
        weld: metres within which a new vertex is taken to be an old one.
        actions: what was done, a phrase each; `notes` has a sentence for what could not be.
        wanted: (k, 3) points that the result should pass through, their (k,) weights, and a
            name for them.
        limits: the point and the outward normal of each plane at which it should end, and a name.
        shift: the farthest that a vertex was moved, in metres.
    """

    def __init__(self, unit: Unit, weld: float) -> None:
        self.unit, self.frame, self.weld = unit, unit.frame, weld
        self.polygons = dict(enumerate(unit.shape.polygons))
        self.count = len(self.polygons)
        self.actions: list[str] = []
        self.notes: list[str] = []
        self.wanted: list[tuple[Floats, Floats, str]] = []
        self.limits: list[tuple[Floats, Floats, str]] = []
        self.shift = 0.0

    @property
    def points(self) -> Floats:
        """(n, 3) the points of all rings."""
        rings = (ring for polygon in self.polygons.values() for ring in polygon.rings)
        return np.concatenate([np.empty((0, 3)), *rings])

    def local(self, places: Sequence[Point]) -> Floats:
        """(k, 3) places of the file in the unit's frame."""
        return self.frame.to_local(np.array(places, float).reshape(-1, 3))

    def nearest(self, places: Sequence[Point]) -> list[int]:
        """The numbers of the polygons that are nearest to some places, each once."""
        numbers = list(self.polygons)
        found = nearest_polygons(list(self.polygons.values()), self.local(places)) if places else []
        return [numbers[index] for index in dict.fromkeys(found)]

    def placed(self, points: Floats, known: Floats | None = None) -> Floats:
        """(k, 3) new points, each on the known vertex that it is at, or else on the file's grid."""
        known, result = self.points if known is None else known, self.frame.snap(points)
        for index, point in enumerate(points if len(known) else ()):
            gaps = np.linalg.norm(known - point, axis=1)
            if gaps.min() <= self.weld:
                result[index] = known[gaps.argmin()]
        return result

    def open_edges(self) -> tuple[Floats, Ints]:
        """(n, 3) vertices, and the (k, 2) edges of them at which only one polygon ends."""
        if not self.polygons:
            return np.empty((0, 3)), np.empty((0, 2), int)
        pieces = decompose(pack(list(self.polygons.values())), self.frame, self.weld)
        return pieces.vertices, boundary_edges(pieces.triangles)

    def add(self, rings: Sequence[Floats], label: str | None = None) -> Polygon | None:
        """Add a face, unless it has no area. It takes up a number either way."""
        polygon, self.count = Polygon(tuple(rings), label), self.count + 1
        if len(rings[0]) < 3 or _samples(polygon)[1].sum() < MIN_AREA:
            return None
        self.polygons[self.count - 1] = polygon
        return polygon

    def want(self, polygon: Polygon, name: str) -> None:
        """Record that a face should be on the result."""
        self.wanted.append((*_samples(polygon), name))

    def move(self, function: Callable[[Floats], Floats]) -> None:
        """Replace each (n, 3) ring by a function of it. A polygon that stays is the same object."""
        for number, polygon in self.polygons.items():
            rings = tuple(map(function, polygon.rings))
            pairs = zip(rings, polygon.rings, strict=True)
            shift = max((np.linalg.norm(a - b, axis=1).max(initial=0) for a, b in pairs), default=0)
            if shift > 0:
                self.polygons[number] = replace(polygon, rings=rings)
                self.shift = max(self.shift, float(shift))

    def redraw(self, number: int, rings: Sequence[Floats]) -> None:
        """Give a polygon other rings in its plane. Its textures stay where they are."""
        polygon, uvs = self.polygons[number], {}
        known = np.concatenate(polygon.rings)
        centre = known.mean(axis=0)
        for theme, given in polygon.uvs.items():
            if len(table := np.concatenate(given)) == len(known):
                middle = table.mean(axis=0)
                # The cut-off keeps the noise across the plane out of the fit.
                slopes = np.linalg.lstsq(known - centre, table - middle, rcond=1e-3)[0]
                own = dict(zip(map(tuple, known.tolist()), table, strict=True))
                uvs[theme] = tuple(
                    np.array([own.get(tuple(p), middle + (p - centre) @ slopes) for p in ring])
                    for ring in rings
                )
        self.polygons[number] = replace(polygon, rings=tuple(rings), uvs=uvs, unclosed=())

    def did(self, phrase: str, count: int) -> None:
        """Record an action, with `{}` in its phrase for the count and for the plural."""
        if count:
            self.actions.append(phrase.format(count, "s" * (count > 1)))


def _samples(polygon: Polygon) -> tuple[Floats, Floats]:
    """The centres of a polygon's triangles, and their areas."""
    vertices, triangles, _ = triangulate([polygon])
    return centroids(vertices, triangles), normals_and_areas(vertices, triangles)[1]
