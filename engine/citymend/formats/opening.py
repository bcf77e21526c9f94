"""Opening a file of any format. The content tells the format; the extension only breaks ties."""

import re
import sys
from pathlib import Path, PurePath

from citymend.formats import kinds
from citymend.formats.document import Document
from citymend.formats.meshes.mesh import FileHead
from citymend.formats.options import ReadOptions
from citymend.formats.output import STANDARD
from citymend.formats.source import BLOCK, Source, marked_encoding, resource_errors

__all__ = ["ReadOptions", "open_document"]

_SECOND_TEXT = re.compile(r"\}[ \t]*[\r\n]\s*\x1e?\{")


def open_document(path: Path | str, options: ReadOptions = ReadOptions()) -> Document:  # noqa: B008
    """Open a model. `-` is standard input, and `tiles.zip/a.gml` a file in an archive.

    Raises:
        CitymendError: the file is missing, empty, cut off, foreign or past a limit.
    """
    path = Path(path)
    source = Source(path, sys.stdin.buffer if path == STANDARD else None)
    try:
        with resource_errors(path):
            return _open(source, _format_of(source), options)
    except BaseException:
        source.close()
        raise


def _open(source: Source, kind: str, options: ReadOptions) -> Document:
    """Open a source with the document class of its format, which is imported only now."""
    if kind in (kinds.CITYGML, kinds.CITYJSON, kinds.SEQUENCE):
        source.decode(options.encoding)
    if kind == kinds.CITYGML:
        from citymend.formats.citygml.document import CityGmlDocument

        return CityGmlDocument(source, options)
    if kind in (kinds.CITYJSON, kinds.SEQUENCE):
        from citymend.formats.cityjson.document import CityJsonDocument, SequenceDocument

        return (CityJsonDocument if kind == kinds.CITYJSON else SequenceDocument)(source, options)
    if kind == kinds.IFC:
        from citymend.formats.ifc.document import IfcDocument

        if not kinds.is_ifc(source.path):
            inner = f", or name it as {source.path / source.entry}" if source.entry else ""
            raise source.error(
                f"IFC is read from a file of its own; save it as a plain .ifc{inner}"
            )
        source.close()
        return IfcDocument(source.path, options)
    from citymend.formats.meshes.document import MeshDocument

    return MeshDocument(source, options, kind)


def _format_of(source: Source) -> str:
    data = source.read(0, BLOCK)
    named = kinds.named_format(PurePath(source.entry or source.path))
    text = data.decode(marked_encoding(data) or "latin-1", "replace").lstrip("\ufeff \t\r\n\x1e")
    if not text and source.size <= BLOCK:
        raise source.error("the file is empty")
    head = FileHead(data, text, source.size, named)
    for name in kinds.MESH_FORMATS:
        if kinds.mesh_class(name).has_signature(head):
            return name
    if text.startswith("<"):
        return kinds.CITYGML
    if text.startswith("{"):
        whole_line = text.partition("\n")[0].rstrip().endswith("}")
        several = _SECOND_TEXT.search(text) or (whole_line and named == kinds.SEQUENCE)
        return kinds.SEQUENCE if several else kinds.CITYJSON
    if text.startswith("ISO-10303-21"):
        return kinds.IFC
    for name in kinds.MESH_FORMATS:
        if kinds.mesh_class(name).resembles(head):
            return name
    if text.startswith("version https://git-lfs"):
        raise source.error("it is a Git LFS pointer, not the file itself")
    if named is not None:
        raise source.error(f"it is not {named} or any other model; it starts with {text[:24]!a}")
    raise source.error(f"it is not {kinds.READABLE}")
