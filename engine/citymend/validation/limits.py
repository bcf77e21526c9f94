"""The thresholds that the checks apply, and the named sets of tolerances."""

from dataclasses import dataclass

from citymend.model.tolerances import Tolerances

# Metres below which a distance is zero. Map coordinates carry a rounding error of a fifth of
# this, so a verdict that hung on less would change when the building is moved.
NOISE = 1e-8
FARTHEST = 1e12  # metres; a coordinate beyond this is garbage

PROFILES = {
    "val3dity": Tolerances(),
    "citydoctor": Tolerances(snap=0.001, planarity=0.01, normals=180.0, contact=0.01),
}


@dataclass(frozen=True, slots=True)
class Limits:
    """What one run of the checks demands. Lengths are in metres.

    Attributes:
        snap: vertices this close are one.
        clearance: features this close touch.
        blur: how far another validator's rounding may move a vertex. If it is not zero, a polygon
            must pass however that validator rounds and triangulates it.
    """

    snap: float
    planarity: float
    normals: float
    contact: float = 0.0
    clearance: float = NOISE
    blur: float = 0.0


def limits_of(tolerances: Tolerances) -> Limits:
    """The limits of an ordinary validation. Vertices just `snap` apart stay two."""
    snap = max(tolerances.snap - NOISE, NOISE)
    return Limits(snap, tolerances.planarity + NOISE, tolerances.normals, tolerances.contact)
