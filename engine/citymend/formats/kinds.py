"""The list of formats, their extensions, and finding the models in a folder or an archive.

The command line imports this before it needs numpy, so each format's code is loaded on first use.
"""

import re
import zipfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from citymend.formats.meshes.mesh import MeshFile

CITYGML, CITYJSON, SEQUENCE, IFC = "CityGML", "CityJSON", "CityJSONSeq", "IFC"

# Name: extension, module in `meshes`, and class. Detection by content tries them in this order.
MESH_FORMATS = {
    "GLB": (".glb", "gltf", "Glb"),
    "glTF": (".gltf", "gltf", "Gltf"),
    "PLY": (".ply", "ply", "Ply"),
    "OFF": (".off", "off", "Off"),
    "STL": (".stl", "stl", "Stl"),
    "OBJ": (".obj", "obj", "Obj"),
}
_MESH_EXTENSIONS = dict(sorted((entry[0], name) for name, entry in MESH_FORMATS.items()))
EXTENSIONS = {
    **dict.fromkeys((".gml", ".citygml", ".xml"), CITYGML),
    **dict.fromkeys((".json", ".cityjson"), CITYJSON),
    **dict.fromkeys((".jsonl", ".cjseq", ".ndjson"), SEQUENCE),
    **_MESH_EXTENSIONS,
    ".ifc": IFC,
}
_FOREIGN = """shp shx dbf gpkg gdb sqlite db sql fgb geojson topojson kml kmz gpx mif tab czml
    parquet geoparquet fcb dwg dxf dgn dwf rvt skp pln 3dm 3ds max blend fbx dae usd usda usdc
    usdz abc x3d wrl vrml 3mf amf step stp iges igs brep sat vtk vtp vtu msh mesh b3dm i3dm 3tz
    slpk i3s drc las laz e57 xyz pcd ifcxml ifcjson gbxml idf osm pbf wkt csv xls xlsx pdf svg
    png jpg jpeg tif tiff html 7z rar tar tgz bz2 xz zst"""
FOREIGN = frozenset(f".{word}" for word in _FOREIGN.split())  # formats that are not written
ZIPS = (".zip", ".ifczip")
PACKINGS = (".gz", *ZIPS)
_SIGNATURES = {
    ".xml": re.compile(rb"""xmlns[\w:.-]*\s*=\s*["'][^"']*citygml"""),
    ".json": re.compile(rb'"type"\s*:\s*"cityjson|"(cityobjects|vertices)"\s*:'),
}
_HEAD = 2**16  # bytes searched for those signatures: room for a long comment or header


def mesh_class(name: str) -> "type[MeshFile]":
    """The class that reads and writes a mesh format."""
    _, module, class_name = MESH_FORMATS[name]
    return getattr(import_module(f"citymend.formats.meshes.{module}"), class_name)


def share_a_module(a: str | None, b: str) -> bool:
    """Whether two mesh formats are encodings of the same content, as glTF and GLB are."""
    return a in MESH_FORMATS and b in MESH_FORMATS and MESH_FORMATS[a][1] == MESH_FORMATS[b][1]


def _one_of(*words: str) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


READABLE = _one_of(CITYGML, CITYJSON, IFC, *_MESH_EXTENSIONS.values())  # for messages
EXPORTABLE = _one_of(".gml", ".city.json", ".city.jsonl", *_MESH_EXTENSIONS)


def unpacked_name(path: PurePath) -> PurePath:
    """The file's name without `.gz` or `.zip`; `.ifczip` becomes `.ifc`."""
    if path.suffix.lower() == ".ifczip":
        return PurePath(f"{path.stem}.ifc")
    return PurePath(path.stem if path.suffix.lower() in PACKINGS else path.name)


def named_format(path: PurePath) -> str | None:
    """The format that a file's extension stands for."""
    return EXTENSIONS.get(unpacked_name(path).suffix.lower())


def is_foreign(path: PurePath) -> bool:
    """Whether a file's extension stands for a format that citymend does not write."""
    return not named_format(path) and unpacked_name(path).suffix.lower() in FOREIGN


def is_ifc(path: Path) -> bool:
    """Whether a file is IFC, by its content or, if it is packed or a pipe, by its name."""
    if path.suffix.lower() in PACKINGS or not path.is_file():
        return named_format(path) == IFC
    try:
        with path.open("rb") as file:
            return b"ISO-10303-21;" in file.read(100).replace(b"\0", b"")
    except OSError:
        return False


def archived_models(archive: zipfile.ZipFile) -> list[str]:
    """The entries that are models, without code lists, metadata and paths that lead outside."""
    return [
        name
        for name in sorted(set(archive.namelist()))
        if stays_inside(name) and not name.lower().endswith((*ZIPS, "/"))
        if _is_model(PurePosixPath(name), partial(archive.open, name))
    ]


def stays_inside(name: str) -> bool:
    """Whether a relative path stays below the folder that it starts from, on any system."""
    parts = name.replace("\\", "/").split("/")
    return bool(parts[0]) and ".." not in parts and ":" not in name and "\0" not in name


def models_in(path: Path) -> list[Path]:
    """The models that a path stands for, in order, each as `open_document` takes it.

    A folder gives the models at any depth below it, and a zip file with several models gives
    `tiles.zip/name` for each. Anything else gives itself.
    """
    if path.is_dir():
        files = sorted(
            file for file in path.rglob("*") if file.is_file() and _is_listed(file, path)
        )
        return [model for file in files for model in models_in(file)]
    try:
        if path.is_file() and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = archived_models(archive)
            if len(names) > 1:
                return [path / name for name in names]
    except Exception:  # opening it will say what is wrong
        pass
    return [path]


def _is_listed(file: Path, folder: Path) -> bool:
    if any(part.startswith(".") for part in file.relative_to(folder).parts):
        return False
    try:
        return file.suffix.lower() == ".zip" or _is_model(file, partial(file.open, "rb"))
    except OSError:
        return True  # opening it will say what is wrong


def _is_model(path: PurePath, open_it: Callable[[], IO[Any]]) -> bool:
    """Whether a file is a model: by its name or, for `.xml` and `.json`, by its start."""
    if path.name.startswith(".") or not named_format(path):
        return False
    if (signature := _SIGNATURES.get(path.suffix.lower())) is None:
        return True
    with open_it() as file:
        text = file.read(_HEAD).replace(b"\0", b"").lower()
    if b"dictionary" in text[:2000] and b"citymodel" not in text:
        return False
    return path.name.lower().endswith(".city.json") or bool(signature.search(text))
