"""What carving starts from."""

from dataclasses import dataclass

from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.frame import Frame
from citymend.pipeline.partition.cell_complex import Mesh


@dataclass(frozen=True, slots=True, eq=False)
class Workpiece:
    """A building's convex hull, cut into tetrahedra that have the input among their faces.

    Attributes:
        is_anchor: (f,) whether a face is a triangle of the decomposed input.
        is_lid: (f,) whether it lies in a flat hole of the input.
        facing: (f,) 1 where an anchor triangle looks the way its face does, -1 where it looks
            the other way, otherwise 0.
        sources: (f, 2) the input polygon that a face stands for when the solid is behind it, and
            when it is in front; -1 for none.
        evidence: (m,) 1 where a tetrahedron is known to be inside, -1 outside, otherwise 0.
        tolerance: metres within which vertices were welded.
        actions: what the decomposition did, for the report.
    """

    mesh: Mesh
    frame: Frame
    is_anchor: Bools
    is_lid: Bools
    facing: Ints
    sources: Ints
    evidence: Ints
    tolerance: float
    actions: tuple[str, ...] = ()

    @property
    def vertices(self) -> Floats:
        """(n, 3) in the unit's frame."""
        return self.mesh.vertices

    @property
    def tetrahedra(self) -> Ints:
        """(m, 4) vertex indices."""
        return self.mesh.tetrahedra

    @property
    def faces(self) -> Ints:
        """(f, 3) vertex indices."""
        return self.mesh.faces

    @property
    def face_sources(self) -> Ints:
        """(f,) the input polygon that each face is a piece of, or -1."""
        return self.sources[:, 0]
