"""The container of glTF 2.0: its JSON, its buffers and the arrays in them."""

import base64
import struct
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from citymend.formats import kinds, limits
from citymend.formats.json_values import DECODER, Json, dumps, loads_exactly
from citymend.formats.options import ReadOptions
from citymend.formats.sidecars import Sidecars
from citymend.formats.source import Source

Array = NDArray[Any]
DAMAGE = (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError)
_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_COMPONENT_TYPES = {np.dtype(name): code for code, name in _TYPES.items()}
_VERTEX_BUFFER, _INDEX_BUFFER = 34962, 34963  # glTF's codes for a buffer view's target
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_PACKED = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")


class GltfContainer:
    """A glTF document with all its buffers joined into one."""

    def __init__(self, tree: Json) -> None:
        self.tree, self.data = tree, bytearray()

    def add(self, key: str, item: Json) -> int:
        """Append to one of the top-level lists, and give the index."""
        self.tree.setdefault(key, []).append(item)
        return len(self.tree[key]) - 1

    def array(self, index: int) -> Array:
        """An accessor's (n, width) values, as they are stored."""
        accessor = self.tree["accessors"][index]
        count, width = accessor["count"], _WIDTHS[accessor["type"]]
        if not 0 <= count <= len(self.data):
            raise ValueError("an accessor is longer than the buffers")
        kind = accessor["componentType"]
        values = np.zeros((count, width), _TYPES[kind])
        if "bufferView" in accessor:
            values = self._view(accessor, kind, count, width)
        if sparse := accessor.get("sparse"):
            where = self._view(
                sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1
            )
            values[where[:, 0]] = self._view(sparse["values"], kind, sparse["count"], width)
        return values

    def floats(self, index: int) -> Array:
        """An accessor's values as floats, with normalized integers scaled."""
        values = self.array(index)
        with np.errstate(invalid="ignore"):
            if self.tree["accessors"][index].get("normalized") and values.dtype.kind != "f":
                return np.maximum(values / np.iinfo(values.dtype).max, -1.0)
            return values.astype(float)

    def embedded(self, image: Json) -> bytes:
        """The bytes of an image that lies in the file."""
        if "uri" in image:
            return base64.b64decode(image["uri"].partition(",")[2])
        view = self.tree["bufferViews"][image["bufferView"]]
        return bytes(self.data[view["byteOffset"] : view["byteOffset"] + view["byteLength"]])

    def embed(self, data: bytes) -> int:
        """Add the bytes of an image, and give their buffer view."""
        self.data += bytes(-len(self.data) % 4)
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data)}
        self.data += data
        return self.add("bufferViews", view)

    def store(self, values: Array, normalized: bool = False, indices: bool = False) -> int:
        """Add (n, width) values, and give their accessor."""
        rows = np.ascontiguousarray(values).view("u1").reshape(len(values), -1)
        view: Json = {"buffer": 0, "target": _INDEX_BUFFER if indices else _VERTEX_BUFFER}
        if rows.shape[1] % 4 and not indices:
            rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4)))
            view["byteStride"] = rows.shape[1]
        self.data += bytes(-len(self.data) % 4)
        view |= {"byteOffset": len(self.data), "byteLength": rows.size}
        self.data += rows.tobytes()
        accessor: Json = {"bufferView": self.add("bufferViews", view), "count": len(values)}
        accessor["componentType"] = _COMPONENT_TYPES[values.dtype]
        accessor["type"] = next(name for name, width in _WIDTHS.items() if width == values.shape[1])
        accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        return self.add("accessors", accessor | ({"normalized": True} if normalized else {}))

    def blocks(self, binary: bool) -> Iterator[bytes]:
        """The bytes of a file with its buffer embedded: GLB if `binary`, or else glTF."""
        data = bytes(self.data) + bytes(-len(self.data) % 4)
        buffer: Json = {"byteLength": len(data)}
        if not binary:
            buffer["uri"] = (
                "data:application/octet-stream;base64," + base64.b64encode(data).decode()
            )
        text = dumps(self.tree | ({"buffers": [buffer]} if data else {}))
        if not binary:
            yield text
            return
        text += b" " * (-len(text) % 4)
        size = 20 + len(text) + (8 + len(data) if data else 0)
        yield struct.pack("<4sIII4s", b"glTF", 2, size, len(text), b"JSON") + text
        if data:
            yield struct.pack("<I4s", len(data), b"BIN\0") + data

    def _view(self, place: Json, kind: int, count: int, width: int) -> Array:
        view, dtype = self.tree["bufferViews"][place["bufferView"]], np.dtype(_TYPES[kind])
        offset = view["byteOffset"] + place.get("byteOffset", 0)
        stride = view.get("byteStride") or dtype.itemsize * width
        if offset < 0 or stride < 0 or not 0 <= count <= len(self.data):
            raise ValueError("an accessor lies outside its buffer")
        strides = (stride, dtype.itemsize)
        return np.ndarray((count, width), dtype, self.data, offset, strides).copy()


def read_container(source: Source, options: ReadOptions) -> GltfContainer:
    """Read a `.gltf` or `.glb`. Damage raises KeyError, TypeError and the like, for the caller."""
    inner = b""
    if source.read(0, 4) == b"glTF":
        data = source.read(0, source.size)
        _, version, total, size = struct.unpack_from("<4sIII", data)
        if version != 2:
            raise source.error("it is not glTF 2.0")
        if total > len(data):
            raise source.error("it is cut off")
        tree, inner = loads_exactly(data[20 : 20 + size].rstrip(b"\0")), data[28 + size : total]
    else:
        tree = DECODER.decode(source.text(options.encoding))
    if not str(tree["asset"]["version"]).startswith("2"):
        raise source.error("it is not glTF 2.0")
    for name in _PACKED:
        if name in tree.get("extensionsUsed", ()):
            raise source.error(f"it is compressed with {name}; save it without that")
    container, starts = GltfContainer(tree), []
    for buffer in tree.pop("buffers", []):
        container.data += bytes(-len(container.data) % 4)
        starts.append(len(container.data))
        content = _fetch(buffer["uri"], source, options) if "uri" in buffer else inner
        if len(content) < buffer["byteLength"]:
            raise source.error("it is cut off: a buffer is shorter than it should be")
        container.data += content
        if len(container.data) > limits.MESH_BYTES:
            raise source.error(limits.MESH_TOO_LARGE)
    for view in tree.get("bufferViews", []):
        view["byteOffset"], view["buffer"] = starts[view["buffer"]] + view.get("byteOffset", 0), 0
    return container


def _fetch(uri: str, source: Source, options: ReadOptions) -> bytes:
    """Read a buffer. Only the model's namesake `.bin` is read, unless the user allows others."""
    if uri.startswith("data:"):
        return base64.b64decode(uri.partition(",")[2])
    name = unquote(uri).removeprefix("./")
    namesake = kinds.unpacked_name(PurePath(source.entry or source.path)).stem + ".bin"
    if not kinds.stays_inside(name) or not name.lower().endswith(".bin"):
        raise source.error(
            f"its buffer {uri[:200]} is not a .bin file in its folder, and is not read"
        )
    if name != namesake and not options.external_buffers and source.archive is None:
        raise source.error(
            f"its data is in another file, {name}; --external-buffers allows reading that"
        )
    files = Sidecars(source)
    entry, path = files.in_archive(name), files.on_disk(name)
    content = files.unpack(entry) if entry else None
    if path is not None and path.resolve().is_relative_to(source.path.parent.resolve()):
        with path.open("rb") as file:
            content = file.read(limits.MESH_BYTES + 1)
    if content is None:
        raise source.error(f"its buffer {name} is missing")
    return content
