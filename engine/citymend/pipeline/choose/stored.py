"""The outcome that a project stores for a unit, which is written in place of a new repair."""

from dataclasses import replace

import numpy as np

from citymend.model.arrays import Point, as_point
from citymend.model.edits import Edits, StoredPolygon
from citymend.model.fingerprints import polygon_fingerprints
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit
from citymend.pipeline.choose.one_reading import measured
from citymend.pipeline.editing.apply import apply_edits
from citymend.pipeline.extract.attributes import piece_of
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal
from citymend.validation.unit import validate_unit


def stored_outcome(unit: Unit, options: Options, edits: Edits) -> Outcome:
    """The stored solid, with the ids and the textures that its input polygons have now.

    Raises:
        Refusal: if it was made of other polygons, or is not valid.
    """
    assert edits.solid is not None
    stored, now = edits.solid, polygon_fingerprints(unit)
    then = stored.inputs or now
    if sorted(then) != sorted(now):
        raise Refusal("it was made of other polygons")
    orders = (np.argsort(each, kind="stable").tolist() for each in (then, now))
    sources = dict(zip(*orders, strict=True))
    original = Original(_as_textured(unit, options, edits))
    known = original.vertices
    vertices = dict(zip(map(as_point, unit.frame.to_file(known)), known, strict=True))

    def local(place: Point) -> Point:
        """An input vertex stays exactly as it was read, on the grid or not."""
        if place in vertices:
            return as_point(vertices[place])
        return as_point(unit.frame.snap(unit.frame.to_local(np.array(place))))

    def polygon(own: StoredPolygon) -> Polygon:
        rings = [list(map(local, ring)) for ring in own.rings]
        if not (rings and all(rings)) or (own.source is not None and own.source not in sources):
            raise Refusal("it is damaged")
        if own.source is None:
            return Polygon(tuple(map(np.array, rings)), own.label)
        source = sources[own.source]
        keeps_id = own.keeps_id or not original.polygons[source].id
        piece = piece_of(original, source, list(map(np.array, rings)), keeps_id)
        piece = _in_order(piece, rings)
        return piece if piece.label == own.label else replace(piece, label=own.label)

    solids = tuple(tuple(tuple(map(polygon, shell)) for shell in solid) for solid in stored.solids)
    shape = Shape(solids, tuple(map(polygon, stored.surfaces)))
    if not shape.boundary:
        raise Refusal("it is empty")
    if errors := validate_unit(
        replace(unit, shape=shape, declared="MultiSolid"), options.tolerances
    ).errors:
        raise Refusal(f"it has error {errors[0].code}")
    outcome = Outcome(
        "repaired",
        method=stored.method or "local",
        labeller=stored.labeller,
        shape=shape,
        change=stored.change,
        notes=stored.notes,
        volume_range=stored.volume_range,
        guessed_share=stored.guessed_share,
    )
    return outcome if stored.change and stored.volume_range else measured(outcome)


def _in_order(piece: Polygon, rings: list[list[Point]]) -> Polygon:
    """A piece with its rings as they are stored, where it has turned them to match its input."""
    points = [as_point(point) for ring in piece.rings for point in ring]
    if points == [point for ring in rings for point in ring]:
        return piece
    rows = [list(map(points.index, ring)) for ring in rings]
    uvs = {theme: tuple(np.vstack(own)[each] for each in rows) for theme, own in piece.uvs.items()}
    return replace(piece, rings=tuple(map(np.array, rings)), uvs=uvs)


def _as_textured(unit: Unit, options: Options, edits: Edits) -> Unit:
    """The unit with its textured polygons as edited, so that a moved vertex keeps its texel."""
    if not (edits.changes_input and any(polygon.uvs for polygon in unit.shape.polygons)):
        return unit
    edited = apply_edits(unit, edits, options.weld).draft.polygons
    shape = unit.shape.mapped(lambda p: p if p.source is None else edited.get(p.source, p))
    return replace(unit, shape=shape)
