"""The options for reading a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from citymend.model.errors import CitymendError
from citymend.model.unit import Unit

METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0}
METRES |= {"ft": 0.3048, "us-ft": 1200 / 3937, "in": 0.0254, "yd": 0.9144}
BUILDINGS = ("Building", "BuildingPart")
STRUCTURES = (*BUILDINGS, "Bridge", "BridgePart", "Tunnel", "TunnelPart")  # these may have parts
GENERIC = "GenericCityObject"


def type_key(kind: str) -> str:
    """One word for a type of object, whatever its case, number and version, and for its parts."""
    word = kind.lower().rpartition(":")[2].removesuffix("s").removesuffix("part")
    return "generic" if word.startswith("generic") else word


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Which units to read, and what a file does not say about itself.

    Attributes:
        ids: read only these objects and their parts. Empty means all.
        lods: read only these LoDs. `2` also takes `2.2`. Empty means all.
        bbox: read only the units that reach into (x0, y0, x1, y1), in the file's coordinates.
        all_objects: also read the surfaces and solids of objects that are not buildings.
        types: also read and repair objects of these types, such as `Bridge`, or `all`.
        textures: read texture coordinates. Validation is quicker without; repair needs them.
        crs: the reference system, such as `EPSG:2263`, in place of the one that the file names.
        axis_order: `xy` if east or longitude comes first, `yx` if north or latitude does.
        length_unit: the unit of the coordinates: a key of `METRES`.
        up: the axis of a mesh that points up. The default is `y` for glTF and otherwise `z`.
        encoding: the text encoding, in place of the one that is declared or detected.
        external_buffers: let a `.gltf` name any `.bin` file in its folder, not only its namesake.
        export_unit: the unit of an exported mesh. The default is `length_unit`, or metres.
        export_up: the up axis of an exported mesh. The default is `y` for glTF, or else `up`.
        export_origin: the map coordinates of an exported mesh's zero. The default is its middle.
        to_crs: the reference system of an export. The default is the input's.
    """

    ids: frozenset[str] = frozenset()
    lods: frozenset[str] = frozenset()
    bbox: tuple[float, float, float, float] | None = None
    all_objects: bool = False
    textures: bool = True
    crs: str | None = None
    axis_order: Literal["xy", "yx"] | None = None
    length_unit: str | None = None
    up: Literal["x", "y", "z"] | None = None
    encoding: str | None = None
    external_buffers: bool = False
    export_unit: str | None = None
    export_up: Literal["x", "y", "z"] | None = None
    export_origin: tuple[float, float, float] | None = None
    to_crs: str | None = None
    types: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for what, value, known in (
            ("unit of length", self.length_unit, tuple(METRES)),
            ("up axis", self.up, ("x", "y", "z")),
            ("unit of length", self.export_unit, tuple(METRES)),
            ("up axis", self.export_up, ("x", "y", "z")),
            ("axis order", self.axis_order, ("xy", "yx")),
        ):
            if value is not None and value not in known:
                raise CitymendError(f"The {what} is one of {', '.join(known)}, not {value!r}.")
        box = self.bbox
        if box is not None and not (len(box) == 4 and box[0] <= box[2] and box[1] <= box[3]):
            raise CitymendError("A bounding box is x0 y0 x1 y1, with the lower corner first.")
        origin = self.export_origin
        if origin is not None and not (len(origin) == 3 and all(map(math.isfinite, origin))):
            raise CitymendError("An origin is three numbers: x y z.")

    @property
    def other_types(self) -> bool:
        """Whether any objects besides buildings are read."""
        return self.all_objects or bool(self.types)

    def names_type(self, kind: str) -> bool:
        """Whether a type of object is a building's, or is among `types` with its parts."""
        return kind in BUILDINGS or not {"all", type_key(kind)}.isdisjoint(
            map(type_key, self.types)
        )

    def wants_type(self, kind: str) -> bool:
        """Whether objects of a type are read."""
        return self.all_objects or self.names_type(kind)

    def wants_object(self, lineage: Iterable[str]) -> bool:
        """Whether an object is chosen, given its id and those of its ancestors."""
        return not self.ids or any(name in self.ids for name in lineage)

    def wants_lod(self, lod: str) -> bool:
        """Whether a level of detail is chosen."""
        spellings = (lod, lod.partition(".")[0], f"{lod}.0")
        return not self.lods or any(spelling in self.lods for spelling in spellings)

    def wants_place(self, unit: Unit) -> bool:
        """Whether a unit's bounding box meets the chosen one. A unit with no points does."""
        if self.bbox is None:
            return True
        import numpy as np  # the command line builds its options before it needs numpy

        rings = [ring for polygon in unit.shape.polygons for ring in polygon.rings if len(ring)]
        if not rings:
            return True
        points = unit.frame.to_file(np.concatenate(rings))[:, :2]
        low, high = points.min(axis=0), points.max(axis=0)
        return bool((low <= self.bbox[2:]).all() and (high >= self.bbox[:2]).all())
