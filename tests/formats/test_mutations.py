"""Damaged files end in a result or a clear error."""

import random
import re

import pytest
import trimesh

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.errors import CitymendError
from citymend.model.shape import Shape
from tests.formats import samples as s
from tests.formats.citygml.test_writing import NEIGHBOURS, with_window
from tests.formats.meshes.test_meshes import KINDS, trimesh_file
from tests.formats.test_files import TEXTURED, zipped

TOKENS = [
    b"",
    b"-1",
    b"0",
    b"1e400",
    b"NaN",
    b"null",
    b"[]",
    b"{}",
    b'"x"',
    b"9" * 25,
    b"#A1",
    b"\xff",
]
_TOKEN = re.compile(rb'"[^"]*"|-?[\d.]+|<[^<>]*>[^<]*</[^<>]*>|<[^<>]*/>|\[[^\[\]]*\]|\{[^{}]*\}')


def seeds(folder):
    """A small file of each kind, by name."""
    found = {f"in.{kind}": text.encode() for kind, text in TEXTURED.items()}
    neighbour = s.building("B", NEIGHBOURS["their surfaces"])
    found["linked.gml"] = s.citygml(s.building(), neighbour, crs="EPSG:28992").encode()
    found["window.gml"] = with_window().encode()
    found["in.zip"] = zipped({"a.json": TEXTURED["json"]})
    for kind in KINDS:
        path = trimesh_file(folder, kind, trimesh.creation.box())
        found[f"{kind}{path.suffix}"] = path.read_bytes()
    return found


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        tokens = list(_TOKEN.finditer(data))
        start = rng.randrange(len(data) + 1)
        end, new = start + rng.choice([0, 1, 1, 30, 10**6]), rng.randbytes(rng.randrange(2))
        if tokens and rng.random() < 0.8:
            start, end = rng.choice(tokens).span()
            new = rng.choice(TOKENS) if rng.random() < 0.5 else rng.choice(tokens)[0]
        data = data[:start] + new + data[end:]
    return data


def read_edit_write(path, export=None):
    """Read, change and write. Returns whether no fault was noticed."""
    try:
        with open_document(path, ReadOptions()) as document:
            changes, sound = {}, True
            for unit in document.units():
                document.images(unit)
                sound &= unit.problem is None
                polygons = [p for p in unit.shape.polygons if min(map(len, p.rings)) > 2]
                if len(polygons) > 3:
                    bodies = (tuple(polygons[3:]),), ((polygons[1].flipped(),),)
                    changes[unit.key] = Shape(bodies, (polygons[2],))
            output = path.with_name(f"out{export or path.suffix}")
            document.write(output, changes)
    except CitymendError as error:
        assert path.name in str(error)
        return False
    if changes and export is None:
        with open_document(output) as document:
            list(document.units())
    return sound


@pytest.mark.parametrize("number", range(6 + len(KINDS)))
def test_a_damaged_file_gives_a_result_or_a_clear_error(tmp_path, number):
    name, data = list(seeds(tmp_path).items())[number]
    rng = random.Random(number)
    assert read_edit_write(s.saved(tmp_path, name, data))
    exports = [None, None, None, ".gml", ".json", ".obj"]
    done = [
        read_edit_write(s.saved(tmp_path, name, mutated(data, rng)), rng.choice(exports))
        for _ in range(60)
    ]
    assert not all(done)
