"""OBJ material libraries: reading them, and writing one beside an output."""

import posixpath
import re
from collections.abc import Callable, Iterable, Iterator

from citymend.formats.document import Image, material_from
from citymend.formats.meshes.ascii import format_numbers, parse_number, parse_point
from citymend.formats.meshes.mesh import Look
from citymend.formats.sidecars import Sidecars

_MAP = re.compile(  # a statement that names an image, with its options, and then the path
    r"(?i)(\s*(?:map_\w+|bump|disp|decal|refl|norm)\s+"
    r"(?:-(?:imfchan|type)\s+\S+\s+|-[a-z]+(?:\s+(?:on|off|[-+.\d]+)(?=\s))+\s+)*)(\S.*?)\s*$"
)


def library_names(statement: str, files: Sidecars) -> list[str]:
    """The files that follow `mtllib`: one with spaces in its name, or several."""
    whole = statement.strip().strip('"')
    if files.on_disk(whole) or files.in_archive(whole):
        return [whole]
    return [name.strip().strip('"') for name in re.split(r'(?i)(?<=\.mtl)"?\s+', whole) if name]


def library_lines(
    names: Iterable[str], files: Sidecars, encoding: str, image_path: Callable[[str], str] = str
) -> Iterator[str]:
    """The lines of some libraries. `image_path` gets each image's path from the model's folder."""
    for name in names:
        folder = posixpath.dirname(name.replace("\\", "/"))
        for line in files.library(name, encoding).splitlines():
            if found := _MAP.match(line):
                path = found[2].strip('"')
                line = found[1] + image_path(path if ":" in path else posixpath.join(folder, path))
            yield line


def looks_in(lines: Iterable[str]) -> dict[str | None, Look]:
    """The colour and the `map_Kd` image of each material. Of two with one name, the first."""
    statements: dict[str, dict[str, str]] = {}
    own: dict[str, str] = {}
    for line in lines:
        key, _, value = " ".join(line.split()).partition(" ")
        if key == "newmtl":
            statements.setdefault(value, own := {})
        own[key.lower()] = line
    return {name: _look(name, own) for name, own in statements.items()}


def new_library(looks: dict[Look, str], image_path: Callable[[str], str]) -> Iterator[str]:
    """The lines of a library with a material of the given name for each look."""
    for (material, image), name in looks.items():
        yield f"newmtl {name}"
        yield f"Kd {format_numbers(material.colour if material else (1, 1, 1))}"
        if material and material.transparency:
            yield f"d {1 - material.transparency:g}"
        if image:
            yield f"map_Kd {'-clamp on ' * (image.wrap == 'clamp')}{image_path(image.uri)}"


def _look(name: str, statements: dict[str, str]) -> Look:
    colour = parse_point(statements.get("kd", "Kd 1").split()[1:] * 3)
    opacity = parse_number(statements.get("d", "d 1").split()[-1])
    found = _MAP.match(statements.get("map_kd", ""))
    image = found and Image(found[2], "clamp" if "-clamp on" in found[1] else "wrap")
    return Look(material_from(name, colour, 1 - opacity), image)
