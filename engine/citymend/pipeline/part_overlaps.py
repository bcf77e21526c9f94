"""Rebuild building parts to share faces (Zhao et al. 2014, section 3.3), or to be one solid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.geometry.containment import contains, signed_distances
from citymend.geometry.measures import centroids, cone_volumes
from citymend.geometry.noding import with_points
from citymend.geometry.triangulation import pack, triangulate
from citymend.model import labels
from citymend.model.arrays import Floats, Ints
from citymend.model.frame import Frame
from citymend.model.merged_shape import moved, transformed
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.choose.change import change_of
from citymend.pipeline.choose.one_reading import measured
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.attributes import piece_of
from citymend.pipeline.extract.cleanup import sources_of
from citymend.pipeline.extract.finish import finish
from citymend.pipeline.extract.regions import Merger
from citymend.pipeline.local.interior import chambers_of, probes_of
from citymend.pipeline.parameters import MAX_FACET_BEND
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.decompose import Decomposition, decompose
from citymend.pipeline.prepare.original import Original, with_polygons
from citymend.pipeline.refusal import Refusal
from citymend.validation.parts import overlapping_parts


def resolve_overlaps(
    units: Sequence[Unit], options: Options = DEFAULTS
) -> dict[tuple[str, str], Outcome]:
    """Give the space that parts share to the largest, and both the same faces between them.

    Run it in a worker.

    Args:
        units: one building's valid parts at one LoD. The `source` of their polygons carries over.

    Returns:
        The outcome for each part that overlaps another. If one of them cannot be rebuilt, as when
        it lies wholly inside another, all stay as they are and are `review`.
    """
    faults = overlapping_parts(units, options.tolerances)
    parts = sorted((u for u in units if faults.get(u.key)), key=lambda u: -_volume(u))
    if not parts:
        return {}
    try:
        outcomes = _rebuilt(parts, options)
    except Refusal as refusal:
        reason = f"Its overlap with another part could not be resolved: {refusal}."
        outcomes = [Outcome("review", reason=reason) for _ in parts]
    return {
        part.key: replace(outcome, errors=faults[part.key])
        for part, outcome in zip(parts, outcomes, strict=True)
    }


def _boundary(unit: Unit) -> list[Polygon]:
    return [polygon for solid in unit.shape.as_solids() for shell in solid for polygon in shell]


def _volume(unit: Unit) -> float:
    return float(cone_volumes(*triangulate(_boundary(unit))[:2]).sum())


def _chambers(
    solids: list[list[Polygon]], frame: Frame, weld: float
) -> tuple[Decomposition, Ints, Ints]:
    """Decompose solids together, and give each chamber to the first solid that holds it.

    Returns:
        The triangles between two owners, and the (m,) owner behind and in front of each, or -1.
    """
    tiers = np.repeat(np.arange(len(solids)), [len(solid) for solid in solids])
    pieces = decompose(pack([p for solid in solids for p in solid]), frame, weld, tiers)
    closed = (~dangling(pieces.triangles)).nonzero()[0]
    if not len(closed):
        raise Refusal("the parts enclose no space together")
    chambers = chambers_of(pieces.vertices, pieces.triangles[closed])[0]
    probes = probes_of(pieces.vertices, pieces.triangles[closed], chambers)
    owners = np.full(len(probes), -1)
    for number, solid in reversed(list(enumerate(solids))):
        owners[contains(*triangulate(solid)[:2], probes)] = number
    behind, in_front = owners[chambers].reshape(-1, 2).T
    shown = behind != in_front
    kept = closed[shown]
    pieces = pieces._replace(triangles=pieces.triangles[kept], polygons=pieces.polygons[kept])
    return pieces, behind[shown], in_front[shown]


def united(unit: Unit, options: Options, weld: float) -> Outcome:
    """The union of a unit's solids, which are valid each, without the faces between them.

    The `source` of the polygons carries over, and vertices within `weld` metres are joined.

    Raises:
        Refusal: if the union is not valid, or leaves out some of a solid.
    """
    given = unit.shape.boundary
    solids = [Shape((solid,)).boundary for solid in unit.shape.solids]
    pieces, behind, in_front = _chambers(solids, unit.frame, weld)
    outer = (behind < 0) | (in_front < 0)
    turned = behind[outer] < 0
    triangles = np.where(turned[:, None], pieces.triangles[outer, ::-1], pieces.triangles[outer])
    sources = np.where(turned, pieces.polygons[outer, 1], pieces.polygons[outer, 0])
    before = Original(with_polygons(unit, given))
    surface = Surface(pieces.vertices, triangles, sources, reach=weld)
    shape, surface = finish(surface, before, options)
    mesh, reach = triangulate(shape.boundary), surface.reach + MAX_FACET_BEND
    places = centroids(before.vertices, before.triangles)
    if (signed_distances(*mesh[:2], places, 2 * reach) < -reach).any():
        raise Refusal("the result left out some of a part")
    change = change_of(before, shape, mesh, surface)
    shape = Shape(with_sources(shape, given).solids, unit.shape.surfaces)
    return measured(Outcome("repaired", method="merge", shape=shape, change=change))


def _rebuilt(parts: list[Unit], options: Options) -> list[Outcome]:
    """Give each part the faces around its own chambers."""
    frame = parts[0].frame
    shells = [[moved(p, part.frame, frame) for p in _boundary(part)] for part in parts]
    pieces, behind, in_front = _chambers(shells, frame, options.weld)
    triangles, groups = pieces.triangles, pieces.polygons[:, 0]

    # Merge once for all parts, so that two neighbours get the very same polygons between them.
    groups = np.unique([groups, behind, in_front], axis=1, return_inverse=True)[1].ravel()
    planarity = options.tolerances.planarity
    merger = Merger(pieces.vertices, triangles, twins(triangles, groups), groups, planarity)
    regions = merger.regions()
    outcomes = []
    for number, part in enumerate(parts):
        faces = []
        for region in regions:
            first = region.triangles[0]
            if number in (behind[first], in_front[first]):
                step = 1 if behind[first] == number else -1
                loops = [loop[::step] for loop in region.loops]
                faces.append((loops, triangles[region.triangles, ::step]))
        vertices = _in_own_frame(pieces.vertices, frame, part)
        outcomes.append(_rebuilt_part(part, vertices, faces, options))
    return outcomes


def _in_own_frame(vertices: Floats, frame: Frame, part: Unit) -> Floats:
    """The vertices in a part's frame: its own exactly as they were, the others on its grid."""
    own = np.vstack([ring for polygon in _boundary(part) for ring in polygon.rings])
    indices = with_points(transformed(own, part.frame, frame), vertices, 0.0)[1]
    snapped = part.frame.snap(transformed(vertices, frame, part.frame))
    return np.where(indices[:, None] < len(own), own.take(indices, axis=0, mode="clip"), snapped)


def _rebuilt_part(
    part: Unit, vertices: Floats, faces: list[tuple[list[list[int]], Ints]], options: Options
) -> Outcome:
    """Make a valid part from its faces, given as the loops and the triangles of each."""
    if not faces:
        raise Refusal(f"{part.id} lies wholly inside another part")
    given = part.shape.polygons
    before = Original(with_polygons(part, _boundary(part)))
    triangles = np.vstack([own for _, own in faces])
    sizes = [len(own) for _, own in faces]
    on = sources_of(Surface(vertices, triangles, np.full(len(triangles), -1)), before)
    polygons, named = [], set()
    for (loops, _), sources in zip(faces, np.split(on, np.cumsum(sizes)[:-1]), strict=True):
        rings, source = [vertices[loop] for loop in loops], int(sources.max())
        if source >= 0:
            polygons.append(piece_of(before, source, rings, source not in named))
            named.add(source)
        else:
            polygons.append(Polygon(tuple(rings)))

    # Finishing sees these polygons as its input, so that it keeps them and all their vertices.
    sources = np.repeat(np.arange(len(polygons)), sizes)
    actions = ("rebuilt with the parts that it overlapped, so that they share faces",)
    surface = Surface(vertices, triangles, sources, actions=actions, reach=options.weld)
    shape, surface = finish(surface, Original(with_polygons(part, polygons)), options)
    shape = with_sources(shape, polygons)
    if any(polygon.label for polygon in given):  # a face towards another part is no real wall
        shape = shape.mapped(lambda p: replace(p, label=labels.CLOSURE) if p.source is None else p)
    change = change_of(before, shape, triangulate(shape.polygons), surface)
    shape = with_sources(shape, given)
    beside = part.shape.surfaces if part.shape.solids else ()
    return measured(
        Outcome("repaired", method="local", shape=Shape(shape.solids, beside), change=change)
    )


def with_sources(shape: Shape, inputs: list[Polygon]) -> Shape:
    """Give each piece of one of the `inputs` the source of that input."""
    return shape.mapped(
        lambda p: p if p.source is None else replace(p, source=inputs[p.source].source)
    )
