"""The envelope of one house: its stages in order, and the checks that may hold it for review."""

from dataclasses import dataclass, field

import numpy as np

from citymend.bim.envelope import lods
from citymend.bim.envelope.cells import EnvelopeCells, label_cells, partition_of
from citymend.bim.envelope.houses import House
from citymend.bim.envelope.leaks import Leak, floorless, outlying, wide_closures
from citymend.bim.envelope.surfaces import MapFrame, labelled_polygons, solid_of
from citymend.formats.ifc.reading import IfcModel
from citymend.formats.ifc.structure import Storey
from citymend.geometry import rays
from citymend.geometry.containment import contains
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.shape import Polygon, Shape
from citymend.pipeline.prepare.edits import relabelled
from citymend.pipeline.refusal import Refusal
from citymend.validation.strict import strict_errors, strict_polygon_errors

# Metres within which faces share a plane, and square metres from which a plane closes gaps.
# The second setting is tried if the first gives no valid solid, or not what the voxels enclose.
_SETTINGS = ((0.004, 1.0), (0.015, 0.1))
_SAMPLES = 2000  # voxels of the rooms, and of the air, that are compared with the envelope
_MAX_MISMATCH = 0.01  # of the volume, by which the two may disagree
_MAX_VOID = 0.03  # of the volume, that may lie between the spaces and the floors below them
_MAX_OUTLYING = 0.1  # of the volume, that may lie far from the rooms
_ROOM_POINTS = 20  # that the shell at LoD2 has to hold
_GROUND_FLOOR = 1.5  # metres from its building's zero within which a storey is the ground floor
_HEADROOM = 1.2  # metres above a storey's height at which it has to have a room
_BEHIND = np.array([[0.0], [0.3], [0.6], [1.0]])  # metres behind a closure, where its room is
_ON_ENVELOPE = 0.05  # metres from the envelope within which a new label is meant for this house


@dataclass
class Envelope:
    """What was made of a house.

    Attributes:
        shapes: by LoD, on the map. LoD3 is always there.
        doubt: why a person has to look, as a sentence, and the (n, 3) places to look at.
        ground: its height in the elements' coordinates; `top` is that of the highest point.
        storeys: those that have rooms.
        closure: square metres that no element covers.
    """

    shapes: dict[int, Shape] = field(default_factory=dict)
    leaks: list[Leak] = field(default_factory=list)
    doubt: tuple[str, Floats] | None = None
    ground: float = 0.0
    top: float = 0.0
    storeys: list[Storey] = field(default_factory=list)
    closure: float = 0.0
    notes: tuple[str, ...] = ()


def envelope_of(
    house: House, model: IfcModel, to_map: MapFrame, options: Options, edits: Edits, seconds: float
) -> Envelope:
    """Build a house's envelope at each wanted LoD, and check it.

    Raises:
        Refusal: if no valid solid is found.
    """
    voxels = house.voxels
    storeys = [s for s in model.storeys if s.building == house.building] or model.storeys
    ground = _ground(house, storeys, options.ground_height, model.frame.origin[2])
    # An opening that a person closed may be as wide as a wall, so its plane starts out whole.
    reach = np.inf if edits.closed else options.gap
    for distance, small in _SETTINGS:
        is_last = distance == _SETTINGS[-1][0]
        outer = voxels.barriers.corners[voxels.outer]
        partition = partition_of(outer, distance, options.gap, reach, small, seconds)
        cells = label_cells(partition, voxels, 1.5 * distance, model.frame, edits.overrides)
        polygons = labelled_polygons(cells, voxels.barriers.elements, ground)
        doubt = None if edits.overrides or not polygons else _mismatch(house, polygons, cells)
        if doubt and voxels.rooms.any() and not is_last:
            continue
        try:
            full = solid_of(cells, _with_labels(polygons, model, edits), to_map, options)
            break
        except Refusal:
            if is_last:
                raise

    void, places = floorless(voxels, house.spaces, options.gap)
    if void > _MAX_VOID * partition.volumes[cells.inside].sum():
        doubt = doubt or (f"Its spaces have no floor, but {void:.0f} m³ of void below.", places)
    share, places = outlying(voxels)
    if share > _MAX_OUTLYING and not edits.overrides:
        doubt = doubt or (f"{share:.0%} of it is far from any room, and may be the site's.", places)
    closed = model.frame.to_local(np.array(edits.closed).reshape(-1, 3))
    faces = partition.boundary(cells.inside)[0]
    levels = voxels.low[2] + np.flatnonzero(voxels.rooms.any(axis=(0, 1))) * voxels.size
    used = {
        round(s.height, 1): s
        for s in storeys
        if (abs(levels - s.height - _HEADROOM) < voxels.size).any()
    }
    envelope = Envelope(
        {3: full},
        house.leaks + _unwanted_closures(wide_closures(cells, options.gap), house, closed),
        doubt,
        ground,
        max(float(polygon.rings[0][:, 2].max()) for polygon in polygons),
        list(used.values()),
        float(partition.areas[faces][cells.owners[faces] < 0].sum()),
        cells.notes,
    )
    if set(options.to_lods) - {3}:
        envelope.shapes |= _lower_lods(house, cells, polygons, ground, to_map, options, seconds)
    return envelope


def _ground(house: House, storeys: list[Storey], given: float | None, base: float) -> float:
    """The height of the ground: as given, or the entrance level, or the storey at zero."""
    heights = house.voxels.barriers.corners[..., 2]
    bottom, top = float(heights.min()), float(heights.max())
    if given is not None:
        return max(given - base, bottom)
    near = sorted(storeys, key=lambda storey: abs(storey.elevation))
    levels = [storey.height for storey in near if storey.entrance]
    levels += [storey.height for storey in near if abs(storey.elevation) < _GROUND_FLOOR]
    doors = [e for e in house.voxels.barriers.elements if e.role == "door"]
    levels += [-base, *sorted(float(np.concatenate(e.items)[..., 2].min()) for e in doors)]
    return next((z for z in levels if bottom <= z < top - _GROUND_FLOOR), bottom)


def _with_labels(polygons: list[Polygon], model: IfcModel, edits: Edits) -> list[Polygon]:
    """The polygons with those of a person's labels that lie on them."""
    if not (edits.labels and polygons):
        return polygons
    points, triangles, _ = triangulate(polygons)
    places = model.frame.to_local(np.array([relabel.place for relabel in edits.labels]))
    found = rays.nearest(rays.tree_of(points[triangles]), places, _ON_ENVELOPE)[0]
    own = [relabel for relabel, near in zip(edits.labels, found, strict=True) if near >= 0]
    return relabelled(Shape(surfaces=tuple(polygons)), model.frame, own).polygons


def _unwanted_closures(closures: list[Leak], house: House, closed: Floats) -> list[Leak]:
    """The wide closures, less those before a volume or a place that a person closed."""
    return [
        leak
        for leak in closures
        if not house.sealed[
            house.voxels.indices(leak.path[1] + _BEHIND * np.diff(leak.path[1:], axis=0))
        ].any()
        and not (np.linalg.norm(closed - leak.path[-1], axis=1) < house.voxels.size).any()
    ]


def _mismatch(
    house: House, polygons: list[Polygon], cells: EnvelopeCells
) -> tuple[str, Floats] | None:
    """Compare the envelope with the voxels: the rooms must be within it, and the air not."""
    voxels, (points, triangles, _) = house.voxels, triangulate(polygons)
    if not voxels.rooms.any():
        return "Its elements enclose no room.", voxels.barriers.corners.mean(axis=(0, 1))[None]
    limit = _MAX_MISMATCH * cells.partition.volumes[cells.inside].sum()
    for grid, inside, sentence in (
        (voxels.rooms, True, "The envelope leaves out about {:.0f} m³ that the elements enclose."),
        (voxels.air & (voxels.clearance > 1), False, "The envelope holds about {:.0f} m³ of air."),
    ):
        samples = voxels.sample(grid, _SAMPLES)
        wrong = contains(points, triangles, samples) != inside
        if (volume := wrong.mean() * np.count_nonzero(grid) * voxels.size**3) > limit:
            return sentence.format(volume), samples[wrong][:5]
    return None


def _lower_lods(
    house: House,
    cells: EnvelopeCells,
    polygons: list[Polygon],
    ground: float,
    to_map: MapFrame,
    options: Options,
    seconds: float,
) -> dict[int, Shape]:
    """LoD0 to LoD2. A shape that has no main planes, such as a dome, keeps its facets at LoD2."""
    rooms = house.voxels.sample(house.voxels.rooms, _ROOM_POINTS)
    shell = lods.shell_cells(polygons, rooms, seconds) or cells
    plain = labelled_polygons(shell, None, ground)
    heights = np.concatenate([polygon.rings[0][:, 2] for polygon in plain])
    outlines = lods.outline_of(plain)
    shapes = {
        0: lods.footprint(outlines, max(ground, heights.min()), to_map),
        1: lods.block(outlines, heights.min(), heights.max(), to_map),
    }
    frame, tolerances = to_map.frame, options.tolerances
    faults = strict_polygon_errors(shapes[0].surfaces, frame, tolerances)
    if faults := faults or strict_errors(shapes[1], frame, tolerances):
        raise Refusal(str(Refusal.of(faults)))
    return shapes | ({2: solid_of(shell, plain, to_map, options)} if 2 in options.to_lods else {})
