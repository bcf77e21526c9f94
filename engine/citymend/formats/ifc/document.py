"""An IFC file as a document."""

from collections.abc import Iterator
from pathlib import Path

from citymend.formats import kinds
from citymend.formats.document import Document
from citymend.formats.ifc.library import open_file
from citymend.formats.ifc.reading import is_fixed, is_physical, read_model
from citymend.formats.options import ReadOptions
from citymend.model.unit import Unit


class IfcDocument(Document):
    """Each element with a body is a unit, in metres. IfcOpenShell runs in the caller's process.

    It is for reading only: elements depend on each other, so a repair takes the file whole. It
    can be pickled, so a worker can read it for its parent.
    """

    format = kinds.IFC

    def __init__(self, path: Path, options: ReadOptions = ReadOptions()) -> None:  # noqa: B008
        super().__init__(path, options)
        file = open_file(path, options.encoding)
        self.version = file.schema
        self.model = read_model(path, file, wanted=is_physical if options.all_objects else is_fixed)

    def units(self) -> Iterator[Unit]:
        """The chosen elements. Those that a repair passes through come with `all_objects` only."""
        for element in self.model.elements:
            wanted = element.label is not None or self.options.all_objects
            if wanted and self.options.wants_object((element.id, self.model.id)):
                unit = element.unit(self.model.frame)
                if self.options.wants_place(unit):
                    yield unit
