"""A candidate: a method's result, valid as it will be written, and measured against the input."""

from dataclasses import dataclass, replace

from citymend.geometry.triangulation import Triangulated, triangulate
from citymend.model.arrays import as_point
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Shape
from citymend.model.surface import Surface
from citymend.pipeline.choose.change import change_of
from citymend.pipeline.choose.fidelity import MOST_SPILLED, Fidelity, measure
from citymend.pipeline.extract.finish import finish
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.prepare.edits import relabelled
from citymend.pipeline.prepare.original import Original

CLEAR = 0.4  # the strain up to which a result is plainly faithful
SHIRKED = 0.1  # the share of the surface that a better result may set aside in addition
GROWTH, SPARE = 1.5, 8  # polygons, as a factor and a number, up to which a result is lean


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A valid shape, and how true it is to the input.

    Attributes:
        labelling: the cells that it is the boundary of; None for local repair.
        mesh: the shape's triangles.
        bloat: its polygons over those of a lean result.
    """

    method: str
    labelling: Labelling | None
    surface: Surface
    shape: Shape
    mesh: Triangulated
    fidelity: Fidelity
    bloat: float

    @property
    def faithful(self) -> bool:
        """Whether it may be written without a person's word."""
        return self.fidelity.strain <= 1

    @property
    def doubt(self) -> str:
        """Why another method should be tried too, as a clause; empty if it is beyond doubt."""
        if self.fidelity.strain > CLEAR:
            return self.fidelity.doubt()
        return f"it would take {len(self.shape.polygons)} polygons" if self.bloat > 1 else ""

    def beats(self, other: "Candidate") -> bool:
        """Whether it is the better result.

        A solid can avoid new space by leaving the walls around that space out. That is no gain.
        """
        shirks = self.fidelity.aside > other.fidelity.aside + SHIRKED
        doubted_for_spill = other.fidelity.strain == other.fidelity.spilled / MOST_SPILLED
        return self.rank < other.rank and not (shirks and doubted_for_spill)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return max(self.fidelity.strain, CLEAR), max(self.bloat, 1.0)


def certify(
    method: str, surface: Surface, labelling: Labelling | None, original: Original, options: Options
) -> Candidate:
    """Make polygons of a surface, validate them, and measure them against the input.

    Raises:
        Refusal: if it gives no valid shape.
    """
    shape, surface = finish(surface, original, options)
    bloat = len(shape.polygons) / (GROWTH * len(original.polygons) + SPARE)
    if bloat > 1:  # a bent polygon has to be split, whatever the method
        bloat = len(shape.polygons) / (GROWTH * original.flat_pieces + SPARE)
    mesh = triangulate(shape.polygons)
    fidelity = measure(original, shape, mesh, rimmed=surface.rimmed)
    return Candidate(method, labelling, surface, shape, mesh, fidelity, bloat)


def outcome_of(candidate: Candidate, original: Original, edits: Edits) -> Outcome:
    """`repaired` for a faithful result or one that a person shaped or accepted; else `review`."""
    outcome = Outcome(
        "repaired",
        method=candidate.method,
        labeller=None if candidate.labelling is None else candidate.labelling.labeller,
        shape=relabelled(candidate.shape, original.unit.frame, edits.labels),
        change=change_of(original, candidate.shape, candidate.mesh, candidate.surface),
        notes=candidate.surface.notes,
    )
    if candidate.faithful or edits.reshapes or edits.decision == "accept":
        return outcome
    places = candidate.fidelity.places
    places = original.unit.frame.to_file(places[:: 1 + len(places) // 24])
    return replace(
        outcome,
        status="review",
        reason=f"A valid solid was found, but {candidate.fidelity.doubt()}.",
        places=tuple(as_point(place) for place in places),
    )
