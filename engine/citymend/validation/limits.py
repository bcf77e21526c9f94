"""The named profiles of tolerances, and the limits that the checks derive from tolerances."""

from dataclasses import dataclass

from citymend.model.tolerances import Tolerances

# Metres below which a distance is zero. Map coordinates carry a rounding error of a fifth of
# this, so a verdict that hung on less would change when the building is moved.
NOISE = 1e-8
THINNEST = 100 * NOISE  # metres: the finest tolerance of a test that constructs points itself

PROFILES = {
    "val3dity": Tolerances(),
    # Wagner et al. 2015, sections 2, 3.1, 3.2.6 and 3.3.2.
    "citydoctor": Tolerances(
        snap=0.001, planarity=0.01, normals=180.0, contact=0.01, touching_rings=False
    ),
}


@dataclass(frozen=True, slots=True)
class Limits:
    """What one run of the checks demands: `Tolerances` with their margins, and two more lengths.

    Attributes:
        clearance: metres within which two features touch.
        rounding: metres by which another validator's rounding may move a vertex. If it is not
            zero, a polygon must pass however that validator rounds and triangulates it.
    """

    snap: float
    planarity: float
    normals: float
    contact: float
    touching_rings: bool
    clearance: float = NOISE
    rounding: float = 0.0


def limits_of(tolerances: Tolerances) -> Limits:
    """The limits of an ordinary validation. Vertices just `snap` apart stay two."""
    snap, planarity = max(tolerances.snap - NOISE, NOISE), tolerances.planarity + NOISE
    return Limits(
        snap, planarity, tolerances.normals, tolerances.contact, tolerances.touching_rings
    )
