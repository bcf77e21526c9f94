"""Turn an outcome into the plain values that a project stores."""

from citymend.model.edits import StoredPolygon, StoredSolid
from citymend.model.fingerprints import polygon_fingerprints
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon
from citymend.model.unit import Unit


def stored_solid(unit: Unit, outcome: Outcome) -> StoredSolid | None:
    """The outcome's solid in the file's coordinates; None if it keeps the input's geometry."""
    if outcome.shape is None or outcome.method == "relabel":
        return None

    def stored(polygon: Polygon) -> StoredPolygon:
        rings = (unit.frame.to_file(ring).tolist() for ring in polygon.rings)
        source = None if polygon.source is None else int(polygon.source)
        points = tuple(tuple(map(tuple, ring)) for ring in rings)
        return StoredPolygon(points, polygon.label, source, polygon.id is not None)

    solids = outcome.shape.solids
    return StoredSolid(
        tuple(tuple(tuple(map(stored, shell)) for shell in solid) for solid in solids),
        tuple(map(stored, outcome.shape.surfaces)),
        polygon_fingerprints(unit),
        outcome.method,
        outcome.labeller,
        outcome.change,
        outcome.volume_range,
        outcome.guessed_share,
        outcome.notes,
    )
