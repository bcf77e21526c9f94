"""A unit's space cut into cells, with the input located on their faces."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.frame import Frame
from citymend.pipeline.partition.cell_complex import CellComplex

if TYPE_CHECKING:  # the studio's window loads partitions, and does without numba
    from citymend.pipeline.prepare.scene import Scene

# What a face is. An EXTENSION lies in the plane of an input polygon, beyond that polygon. An
# EXTRUSION lies where a wall or a floor may be missing. A FREE face only parts two cells.
FREE, ANCHOR, CAP, EXTRUSION, EXTENSION = range(5)


class Anchors(NamedTuple):
    """The k pieces that the input's triangles and the cells' faces have in common.

    Attributes:
        faces: (k,) each piece's face.
        triangles: (k,) its triangle in the partition's `scene`.
        areas: (k,).
        centres: (k, 3) on that triangle.
        aligned: (k,) whether the triangle looks the way that the face does.
    """

    faces: Ints
    triangles: Ints
    areas: Floats
    centres: Floats
    aligned: Bools


@dataclass(frozen=True, eq=False)
class Partition:
    """What a labeller starts from.

    Attributes:
        face_kinds: (f,) `FREE` to `EXTENSION`; of a face that the input covers in part, the rest.
        sources: (f, 2) the input polygon that a face stands for when the solid is behind it, and
            when it is in front; -1 for none.
        scene: the input's triangles, to cast rays at.
        in_void: (c,) whether a cell lies in a void that the input declares.
        tolerance: metres within which vertices were taken to be one.
        actions: what was done to the input on the way, for the report.
    """

    cells: CellComplex
    frame: Frame
    face_kinds: Ints
    sources: Ints
    anchors: Anchors
    scene: "Scene"
    in_void: Bools
    tolerance: float
    actions: tuple[str, ...]

    @cached_property
    def is_anchor(self) -> Bools:
        """(f,) whether the input lies on a face."""
        return np.bincount(self.anchors.faces, minlength=len(self.face_kinds)) > 0

    @property
    def face_sources(self) -> Ints:
        """(f,) the input polygon that lies on each face, or -1."""
        return self.sources[:, 0]

    @property
    def always_outside(self) -> Ints:
        """The cells that no label and no override can make part of the solid."""
        return self.in_void.nonzero()[0]
