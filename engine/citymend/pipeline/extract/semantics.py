"""Deduce the semantic labels of new faces (Zhao et al. 2018, section 3.3)."""

from collections import Counter
from collections.abc import Sequence

from citymend.geometry.vectors import dot
from citymend.model import labels
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon
from citymend.pipeline.extract.regions import Region
from citymend.pipeline.parameters import COPLANAR, GROUND_NORMAL_Z, SAME_HEIGHT, WALL_NORMAL_Z


def deduce_labels(
    regions: Sequence[Region],
    vertices: Floats,
    triangles: Ints,
    twin: Ints,
    polygons: Sequence[Polygon],
) -> list[str | None]:
    """Each region's label. A piece of the input keeps its own.

    A new face takes the label that covers the most area among its coplanar neighbours, windows
    and doors aside. With no such neighbour, its normal decides. In a unit that has no label at
    all, new faces get none.
    """
    given = [polygons[region.source].label if region.source >= 0 else None for region in regions]
    new = [index for index, region in enumerate(regions) if region.source < 0]
    if not new or not any(polygon.label for polygon in polygons):
        return given
    owner = {t: index for index, region in enumerate(regions) for t in region.triangles}
    heights = vertices[:, 2].take(triangles).tolist()
    base = min(map(min, heights))
    result = list(given)
    for index in new:
        region = regions[index]
        across = twin[region.boundary].tolist()
        votes: Counter[str] = Counter()
        for other in sorted({owner[half // 3] for half in across}):
            label, coplanar = given[other], dot(region.normal, regions[other].normal) > COPLANAR
            if label and coplanar and label not in labels.OPENINGS:
                votes[label] += regions[other].area  # type: ignore[assignment]
        if votes:
            result[index] = votes.most_common(1)[0][0]
        elif abs(region.normal[2]) < WALL_NORMAL_Z:
            result[index] = labels.WALL
        else:
            walls = [h for h in across if abs(regions[owner[h // 3]].normal[2]) < WALL_NORMAL_Z]
            rises = [heights[h // 3][(h + 2) % 3] - sum(heights[h // 3]) / 3 for h in walls]
            on_base = min(min(heights[t]) for t in region.triangles) < base + SAME_HEIGHT
            result[index] = _by_normal(region.normal[2], rises, on_base)
    return result


def _by_normal(normal_z: float, wall_rises: list[float], on_base: bool) -> str:
    """Label a face that is no wall. An outer ceiling or floor has walls above and below it."""
    between = bool(wall_rises) and min(-min(wall_rises), max(wall_rises)) > SAME_HEIGHT
    if normal_z > 0:
        return labels.OUTER_FLOOR if between and normal_z > COPLANAR else labels.ROOF
    if normal_z < -GROUND_NORMAL_Z:
        return labels.OUTER_CEILING if between and not on_base else labels.GROUND
    return labels.CLOSURE  # such as the slope on which a dormer sits
