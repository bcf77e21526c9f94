"""The public `read`, and the `City` that it returns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Literal

from citymend.api.mesh import Mesh, input_mesh
from citymend.api.pool import workers_for
from citymend.formats.document import Document
from citymend.formats.kinds import IFC, is_ifc
from citymend.formats.opening import open_document
from citymend.formats.options import ReadOptions
from citymend.model.errors import CitymendError
from citymend.model.unit import Unit
from citymend.runs.ifc import IFC_TIME_LIMIT, read_ifc
from citymend.runs.tasks import units_with_siblings


class City:
    """An open file. Iterating gives each unit as a `Mesh`, and `city[id]` gives one.

    A unit is one LoD of a Building or BuildingPart. The file is read as it is needed, and stays
    open until the city is closed or dropped, and each `Result` of it is dropped.

    Attributes:
        format: such as `CityGML`; `version` is that format's.
        crs: the name of the reference system, or None.
    """

    def __init__(self, document: Document) -> None:
        self._opened: Document | None = document
        self._shared = False
        self.path = document.path
        self.format, self.version, self.crs = document.format, document.version, document.crs

    def __iter__(self) -> Iterator[Mesh]:
        return map(input_mesh, self._units())

    def __getitem__(self, id: str) -> Mesh:
        """The highest LoD of the object with this id. Each call goes through the file."""
        units = [unit for unit in self._units() if unit.id == id]
        if not units:
            raise KeyError(id)
        return input_mesh(max(units, key=lambda unit: unit.lod))

    def __contains__(self, id: object) -> bool:
        return any(unit.id == id for unit in self._document.units())

    def close(self) -> None:
        """Let go of the file. A `Result` of it can still be written."""
        if self._opened and not self._shared:
            self._opened.close()
        self._opened = None

    @property
    def _document(self) -> Document:
        if self._opened is None:
            raise CitymendError(f"{self.path}: it has been closed; read it again.")
        return self._opened

    def _units(self) -> Iterator[Unit]:
        """The units with their siblings, so that one mesh is repaired as it is in its file."""
        units = self._document.units()
        return units if self.format == IFC else units_with_siblings(units)

    def _share_document(self) -> Document:
        """The document, for a result that needs it open for as long as it lives."""
        self._shared = True
        return self._document

    def __enter__(self) -> City:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<City {self.path}: {f'{self.format} {self.version}'.strip()}>"


def read(
    path: str | PathLike[str],
    *,
    ids: str | Iterable[str] = (),
    lod: str | float | Iterable[str | float] | None = None,
    bbox: Iterable[float] | None = None,
    types: str | Iterable[str] = (),
    crs: str | None = None,
    axis_order: Literal["xy", "yx"] | None = None,
    length_unit: str | None = None,
    up: Literal["x", "y", "z"] | None = None,
    encoding: str | None = None,
    external_buffers: bool = False,
) -> City:
    """Open a model in any format that citymend reads.

    Args:
        ids: work only on these objects and their parts. The rest passes through to the output.
        lod: work only on this LoD, or on these; 2 also takes 2.2.
        bbox: work only on units that reach into (x0, y0, x1, y1), in the file's coordinates.
        types: besides buildings, also work on these city objects, such as `Bridge`, or `all`.
        crs: the reference system, such as `EPSG:2263`, in place of the one that the file names.
        axis_order: `xy` if east or longitude comes first, `yx` if north or latitude does.
        length_unit: the unit of the coordinates, such as `mm` or `ft`.
        up: the axis of a mesh that points up; by default `z`, and `y` for glTF.
        encoding: the text encoding, in place of the one that is declared or detected.
        external_buffers: let a `.gltf` name any `.bin` file in its folder.

    Raises:
        CitymendError: the file is missing, empty, foreign or past a limit. That a large file is
            cut off may show only when its units are read.
    """
    lods = [lod] if isinstance(lod, str) or not isinstance(lod, Iterable) else lod
    options = ReadOptions(
        ids=frozenset([ids] if isinstance(ids, str) else ids),
        lods=frozenset(str(each) for each in lods if each is not None),
        bbox=None if bbox is None else tuple(map(float, bbox)),  # type: ignore[arg-type]
        types=frozenset(types.replace(",", " ").split() if isinstance(types, str) else types),
        crs=crs,
        axis_order=axis_order,
        length_unit=length_unit,
        up=up,
        encoding=encoding,
        external_buffers=external_buffers,
    )
    source = Path(path).absolute()
    if is_ifc(source):
        with workers_for(1, IFC_TIME_LIMIT) as workers:
            return City(read_ifc(source, options, workers))
    return City(open_document(source, options))
