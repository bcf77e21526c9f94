"""The base colours and texture images of glTF materials: reading them, and writing new ones."""

import io
from contextlib import suppress
from functools import cache
from urllib.parse import quote, unquote

from citymend.formats.document import Image, material_from
from citymend.formats.json_values import Json
from citymend.formats.meshes.gltf_data import DAMAGE, GltfContainer
from citymend.formats.meshes.mesh import Look
from citymend.formats.sidecars import OutputFiles, Sidecars
from citymend.model import labels

_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg"}
_WRAPS = {"wrap": 10497, "mirror": 33648, "clamp": 33071}  # glTF's codes for a sampler
_COLOURS = {labels.ROOF: [0.6, 0.12, 0.08, 1], labels.WINDOW: [0.25, 0.5, 0.8, 1]}
_COLOURS |= {labels.GROUND: [0.2, 0.2, 0.2, 1], labels.DOOR: [0.3, 0.18, 0.1, 1]}


def as_uri(path: str) -> str:
    """A path as glTF wants it, with percent escapes. A `file:` URI has them already."""
    return path if path.startswith("file:") else quote(unquote(path))


def read_look(container: GltfContainer, files: Sidecars, number: int | None) -> Look | None:
    """A material's base colour and its texture. An embedded image goes into a temporary file."""
    tree, material, image = container.tree, None, None
    with suppress(*DAMAGE):
        given = tree["materials"][number]
        surface = given.get("pbrMetallicRoughness", {})
        *colour, alpha = surface.get("baseColorFactor", [1, 1, 1, 1])
        material = material_from(given.get("name"), colour, 1 - alpha)
        texture = tree["textures"][surface["baseColorTexture"]["index"]]
        source = tree["images"][int(texture["source"])]
        uri = source.get("uri", "data:")
        if uri.startswith("data:"):
            data = container.embedded(source)
            suffix = "png" if _media_type(data) == "image/png" else "jpg"
            uri = files.keep_embedded(f"{int(texture['source'])}.{suffix}", data)
        code = tree["samplers"][texture["sampler"]].get("wrapS") if "sampler" in texture else None
        image = Image(uri, next((mode for mode, c in _WRAPS.items() if c == code), "wrap"))
    return Look(material, image) if material else None


class MaterialWriter:
    """Adds the materials of an export to a new glTF, each once, with its image inside."""

    def __init__(self, container: GltfContainer, files: OutputFiles) -> None:
        self._container, self._files = container, files
        self._material, self._texture = cache(self._new_material), cache(self._new_texture)

    def number(self, label: str | None, look: Look | None) -> int:
        """The material for a face: that of its look, or else one that is coloured by its label."""
        return self._material(None if look else label, look)

    def _new_material(self, label: str | None, look: Look | None) -> int:
        material, image = look or (None, None)
        colour = [1.0] * 4 if image else _COLOURS.get(label or "", [0.8, 0.8, 0.78, 1])
        if material:
            colour = [*material.colour, 1 - material.transparency]
        surface: Json = {"baseColorFactor": colour, "metallicFactor": 0}
        if image and (texture := self._texture(image)) is not None:
            surface["baseColorTexture"] = {"index": texture}
        made: Json = {
            "name": (material and material.name) or label or "Surface",
            "doubleSided": True,
        }
        made |= {"alphaMode": "BLEND"} if colour[3] < 1 else {}
        return self._container.add("materials", made | {"pbrMetallicRoughness": surface})

    def _new_texture(self, image: Image) -> int | None:
        """None for an image that is missing, since viewers refuse a file with a dead link."""
        file, add = self._files.image_file(image.uri), self._container.add
        data = file.read_bytes() if file else b""
        if data and not _media_type(data):
            data = _as_png(data)
        if not data:
            return None
        source = {"bufferView": self._container.embed(data), "mimeType": _media_type(data)}
        code = _WRAPS.get(image.wrap or "wrap", _WRAPS["clamp"])
        sampler = add("samplers", {"wrapS": code, "wrapT": code})
        return add("textures", {"source": add("images", source), "sampler": sampler})


def _media_type(data: bytes) -> str | None:
    return next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)


def _as_png(data: bytes) -> bytes:
    """An image in a format that glTF does not allow, as PNG; empty if it cannot be read."""
    import PIL.Image

    made = io.BytesIO()
    with suppress(OSError, ValueError, PIL.Image.DecompressionBombError):
        PIL.Image.open(io.BytesIO(data)).convert("RGBA").save(made, "PNG")
    return made.getvalue()
