"""The outcome of an edited unit, told in terms of the file."""

from dataclasses import replace

from citymend.geometry.triangulation import triangulate
from citymend.model.outcome import Outcome
from citymend.model.surface import Surface
from citymend.pipeline.choose.change import change_of
from citymend.pipeline.choose.one_reading import measured
from citymend.pipeline.editing.apply import EditedInput
from citymend.pipeline.extract.semantics import labels_of
from citymend.pipeline.prepare.original import Original


def against_file(outcome: Outcome, edited: EditedInput, surface: Surface) -> Outcome:
    """The outcome with the file's polygons as its sources, and with its change from those."""
    assert outcome.shape is not None and outcome.change is not None
    unit, draft = edited.draft.unit, edited.draft
    shape = edited.with_file_sources(outcome.shape)
    if any(polygon.label for polygon in (*unit.shape.polygons, *shape.polygons)):
        names = iter(labels_of(replace(unit, shape=shape)))
        new = {p: name for p in shape.polygons if (name := next(names)) and p.source is None}
        shape = shape.mapped(lambda p: replace(p, label=new[p]) if p in new else p)
    change = change_of(Original(unit), shape, triangulate(shape.polygons), surface)
    strays = [action for action in outcome.change.actions if action.startswith("put back")]
    change = replace(
        change,
        actions=(*draft.actions, *strays, *change.actions),
        max_shift=round(max(change.max_shift, outcome.change.max_shift, draft.shift), 6),
    )
    notes = (*outcome.notes, *dict.fromkeys(edited.unfollowed(shape)))
    outcome = replace(outcome, shape=shape, change=change, notes=notes)
    return replace(outcome, guessed_share=measured(outcome).guessed_share)
