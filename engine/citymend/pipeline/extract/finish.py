"""Turn a closed triangle surface into valid solids of few polygons."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from operator import attrgetter

import numpy as np

from citymend.geometry.triangulation import Packed
from citymend.model.arrays import Floats
from citymend.model.fault import Fault
from citymend.model.options import Options
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.pipeline.extract.adjacency import connected, is_nonmanifold, twins
from citymend.pipeline.extract.attributes import pieces_of
from citymend.pipeline.extract.cleanup import clean_up
from citymend.pipeline.extract.collinear import collinear_vertices
from citymend.pipeline.extract.nesting import nest
from citymend.pipeline.extract.nonmanifold import make_manifold
from citymend.pipeline.extract.regions import Merger, Region
from citymend.pipeline.extract.semantics import label_new_faces
from citymend.pipeline.extract.sheets import sheet_regions
from citymend.pipeline.parameters import MERGE_ROUNDS
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal
from citymend.validation.strict import strict_errors

_AREA = attrgetter("area")


def finish(surface: Surface, original: Original, options: Options) -> tuple[Shape, Surface]:
    """Turn triangles into few polygons that pass the validator, with labels and textures.

    Returns:
        The shape, and the surface that it was made of in the end.

    Raises:
        Refusal: if no valid shape can be made of the surface.
    """
    if len(surface.triangles):
        surface = clean_up(surface, original)
    if not len(surface.triangles):
        raise Refusal("no space was left inside it")
    faults: tuple[Fault, ...] = ()
    for manifold in _manifolds(surface, original, options):
        shape, faults = _polygons(manifold, original, options)
        if not faults:
            return shape, manifold
    raise Refusal.of(faults)


def _manifolds(surface: Surface, original: Original, options: Options) -> Iterator[Surface]:
    """The manifold forms of a surface, in the order in which they are tried."""
    if not is_nonmanifold(surface.triangles):
        yield surface
    elif options.preset == "paper":
        raise Refusal("its surface touches itself along an edge or at a vertex")
    else:
        for join in (True, False):
            yield make_manifold(surface, original.unit.frame, join=join)


def _polygons(
    surface: Surface, original: Original, options: Options
) -> tuple[Shape, tuple[Fault, ...]]:
    """Merge triangles, and split what fails validation. Returns the last shape and its faults."""
    vertices, triangles, tolerances = surface.vertices, surface.triangles, options.tolerances
    twin = twins(triangles)
    if np.count_nonzero(twin < 0):
        raise Refusal("its surface could not be closed")
    numbers = connected(twin)
    solids, shells = nest(vertices, triangles, numbers), numbers.tolist()
    if not solids:
        raise Refusal("no space was left inside it")
    place_of = {shell: place for place, shell in enumerate(s for solid in solids for s in solid)}
    merger = Merger(vertices, triangles, twin, surface.sources, tolerances.planarity)
    sheets = sheet_regions(surface, original, tolerances)
    for _ in range(MERGE_ROUNDS):
        by_shell: list[list[Region]] = [[] for _ in place_of]
        for region in sorted(merger.regions(), key=lambda r: (r.source < 0, r.source)):
            if shells[region.triangles[0]] in place_of:
                by_shell[place_of[shells[region.triangles[0]]]].append(region)
        regions = [region for shell in by_shell for region in shell]
        names = label_new_faces(regions, vertices, triangles, twin, original)
        collinear = collinear_vertices(vertices, regions, original, merger.pinned)
        made = polygons_of(vertices, original, regions, names, collinear, sheets)
        remaining = iter(made)
        built = iter([tuple(islice(remaining, len(shell))) for shell in by_shell])
        bodies = tuple([tuple(islice(built, len(solid))) for solid in solids])
        shape = Shape(bodies, tuple(remaining))
        faults = strict_errors(shape, original.unit.frame, tolerances)
        blamed = [regions[i] for i in {i for f in faults for i in f.polygons} if i < len(regions)]
        if not (blamed and merger.split(blamed)):
            break
    return shape, faults


def polygons_of(
    vertices: Floats,
    original: Original,
    regions: list[Region],
    names: Sequence[str | None],
    collinear: set[int],
    sheets: Sequence[Region] = (),
) -> list[Polygon]:
    """Make the polygons of the regions, then those of the sheets beside the solids.

    `names` has a label for each region, which is used where that is a new face.
    """
    # A surface that stood beside the input's solid, and is no part of the new one, stays whole.
    given = original.unit.shape
    beside = range(len(original.polygons) - len(given.surfaces), len(original.polygons))
    whole = set(beside) - {r.source for r in regions} if given.solids and beside else set()
    sheets = [region for region in sheets if region.source not in whole]
    largest = {r.source: r for own in (sheets, regions) for r in sorted(own, key=_AREA)}
    sheets.sort(key=lambda region: region.source)

    loops = [loop for region in regions for loop in region.loops]
    if collinear:
        loops = [[vertex for vertex in loop if vertex not in collinear] for loop in loops]
    loops += [loop for region in sheets for loop in region.loops]
    every = [*regions, *sheets]
    outlines = Packed(
        vertices.take(list(chain.from_iterable(loops)), axis=0),
        np.array([0, *accumulate(map(len, loops))], np.int64),
        np.array([0, *accumulate([len(region.loops) for region in every])], np.int64),
    )
    keep_ids = [largest[region.source] is region for region in every]
    made = pieces_of(original, outlines, [region.source for region in every], keep_ids)
    for index, name in enumerate(names):
        if name and regions[index].source < 0:
            made[index] = Polygon(made[index].rings, name)
    return made + [original.polygons[source] for source in sorted(whole)]
