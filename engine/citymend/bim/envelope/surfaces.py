"""The boundary of the inside cells as labelled polygons, and as a valid solid on the map."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from citymend.bim.envelope.cells import EnvelopeCells
from citymend.formats.ifc.georeference import Georeference
from citymend.formats.ifc.reading import Element
from citymend.geometry import rays
from citymend.model import labels
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.frame import Frame
from citymend.model.options import Options
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.extract.finish import finish
from citymend.pipeline.extract.merge_cells import merged_boundary
from citymend.pipeline.partition.kinetic.disassembly import ring_segments
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex
from citymend.pipeline.prepare.original import Original, with_polygons
from citymend.pipeline.refusal import Refusal

_UPRIGHT = 0.17  # the sine of 10 degrees, within which a face is a wall
_GRID = 1e-7  # metres, on which the faces of one plane are united
_STRAIGHT = 1e-5  # metres off a line within which a vertex of that union is dropped
_MIN_AREA = 1e-6  # square metres; less is left over from that union
_ON_GROUND = 0.5  # metres above the ground up to which a face counts as lying on it
_WELDS = (0.003, 0.006, 0.015)  # metres within which corners merge, until the solid is valid


class MapFrame:
    """The way from the coordinates of a model's elements to a building's frame on the map."""

    def __init__(self, model: Frame, place: Georeference, near: Floats) -> None:
        self._linear = place.matrix[:3, :3]
        shift = self._linear @ model.origin + place.matrix[:3, 3]
        origin = np.floor((self._linear @ near + shift) / place.metres)
        self._shift = shift - origin * place.metres
        self.frame = Frame(origin, np.eye(3) * place.metres)

    def mapped(self, points: Floats) -> Floats:
        """(n, 3) points in `frame`, as they will be written."""
        return self.frame.snap(points @ self._linear.T + self._shift)

    def polygon(self, polygon: Polygon) -> Polygon:
        """A polygon in `frame`."""
        return replace(polygon, rings=tuple(map(self.mapped, polygon.rings)))


def labelled_polygons(
    cells: EnvelopeCells, elements: Sequence[Element] | None, ground: float
) -> list[Polygon]:
    """The boundary as one polygon for each flat region of one label.

    Args:
        elements: those that `cells.owners` counts; None to label by direction and height alone.
    """
    partition = cells.partition
    faces, turned = partition.boundary(cells.inside)
    rises = partition.normals[faces, 2] * np.where(turned, -1, 1)
    heights = partition.face_centres[faces, 2]
    kinds: dict[tuple[str, int], int] = {}
    groups = np.full(len(partition.normals), -1)
    for face, rise, height in zip(faces.tolist(), rises, heights, strict=True):
        owner = int(cells.owners[face]) if elements else -1
        role = "structure" if elements is None else elements[owner].role if owner >= 0 else None
        name = _label(role, rise, height < ground + _ON_GROUND)
        whole = owner if name in labels.OPENINGS else -1
        groups[face] = kinds.setdefault((name, whole), len(kinds))
    names = [name for name, _ in kinds]
    found = flat_regions(partition, cells.inside, groups)
    return [Polygon(rings, names[kind]) for kind, rings, _ in found]


def flat_regions(
    partition: KineticComplex, inside: Bools, groups: Ints
) -> Iterator[tuple[int, tuple[Floats, ...], shapely.Polygon]]:
    """Unite the boundary's faces within each plane and each of (f,) groups; -1 leaves one out.

    Yields:
        The group, the (n, 3) rings as seen from outside, and the region in its plane.
    """
    keys = np.where(groups < 0, -1, 2 * groups + partition.sides(inside)[:, 1])
    for plane in np.unique(partition.face_planes[keys >= 0]).tolist():
        faces, shapes = partition.flat_faces(plane)
        for key in np.setdiff1d(keys[faces], [-1]).tolist():
            held = shapely.convex_hull(shapes[keys[faces] == key])
            whole = shapely.union_all(held, grid_size=_GRID).simplify(_STRAIGHT)
            for part in shapely.get_parts(whole):
                if part.area > _MIN_AREA:
                    rings = shapely.get_rings(
                        shapely.orient_polygons(part, exterior_cw=bool(key % 2))
                    )
                    lift = partition.supports[plane].lift
                    yield key // 2, tuple(lift(np.array(r.coords)[:-1]) for r in rings), part


def _label(role: str | None, rise: float, low: bool) -> str:
    """The CityGML surface for a face of an element, or of none. `rise` is its normal's z."""
    if role in ("door", "window"):
        return labels.DOOR if role == "door" else labels.WINDOW
    if role is None:
        return labels.CLOSURE
    if rise < -_UPRIGHT:
        return labels.GROUND if low and role != "roof" else labels.OUTER_CEILING
    if rise > _UPRIGHT:
        return labels.OUTER_FLOOR if low and role != "roof" else labels.ROOF
    return labels.WALL


def solid_of(
    cells: EnvelopeCells, polygons: list[Polygon], to_map: MapFrame, options: Options
) -> Shape:
    """The boundary as solids that are valid as they will be written, with the polygons' labels.

    Raises:
        Refusal: if it gives none.
    """
    if not polygons:
        raise Refusal("its elements have no volume")
    unit = with_polygons(Unit("", "", Shape(), to_map.frame), map(to_map.polygon, polygons))
    original, edges = Original(unit), ring_segments(polygons)
    for weld in _WELDS:
        vertices, triangles = merged_boundary(cells.partition, cells.inside, weld, edges)
        vertices = to_map.mapped(vertices)
        nearest = rays.nearest(original.scene.tree, vertices[triangles].mean(axis=1), np.inf)[0]
        try:
            shape = finish(
                Surface(vertices, triangles, original.owners[nearest]), original, options
            )
            return Shape(shape[0].solids).mapped(lambda p: Polygon(p.rings, p.label))
        except Refusal as refusal:
            cause = str(refusal)
    raise Refusal(cause)
