"""Reading and writing the real city models."""

import json

import numpy as np
import pytest

from citymend.formats.opening import open_document
from tests.formats.checks import assert_reads_back, dangling, random_edit, schema_errors
from tests.shared import shared

GML = "bavaria berlin-citygml3 den-haag lod3-building lod4-building nrw yokosuka"
GML += " lyon-church lyon-factory lyon-town-hall lyon-water-tower"
FILES = [f"{name}.gml" for name in GML.split()] + ["3dbag.city.jsonl"]
FILES += [f"{name}.city.json" for name in ("delft", "leiden-a", "leiden-b", "rotterdam", "zurich")]


@pytest.mark.parametrize("name", FILES)
def test_all_units_are_read_and_an_unchanged_file_keeps_its_bytes(tmp_path, name):
    path = shared(f"data/cities/{name}")
    verdict = json.loads(shared(f"data/verdicts/{name.split('.')[0]}.json").read_text())
    with open_document(path) as document:
        assert {(u.id, u.problem) for u in document.units()} == {(key, None) for key in verdict}
        document.write(tmp_path / name, {})
    assert (tmp_path / name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    "name",
    ["nrw.gml", "lod4-building.gml", "lyon-town-hall.gml", "yokosuka.gml", "zurich.city.json"],
)
def test_changes_read_back(tmp_path, name):
    path, output = shared(f"data/cities/{name}"), tmp_path / name
    document, rng = open_document(path), np.random.default_rng(0)
    units = {unit.key: unit for unit in document.units()}
    changes = {key: random_edit(units[key], rng) for key in list(units)[::3]}
    document.write(output, changes)
    assert_reads_back(output, units, changes)
    if path.suffix == ".gml":
        assert dangling(output) <= dangling(path)
        assert len(schema_errors(output, document.version)) <= len(
            schema_errors(path, document.version)
        )
