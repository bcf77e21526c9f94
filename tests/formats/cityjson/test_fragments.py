"""A fragment gives the units that the open file does, or else leaves them to that."""

import json
import pickle
import random

import pytest

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.errors import CitymendError
from citymend.runs.shape_packing import pack_shape
from tests.formats import samples as s
from tests.formats.cityjson.test_reading import FORMS
from tests.formats.test_mutations import mutated


def described(unit):
    frame = [part.tolist() for part in (unit.frame.origin, unit.frame.axes, unit.frame.step)]
    names = unit.key, unit.declared, unit.kind, unit.parent, unit.problem
    return names, frame, pack_shape(unit.shape)


def read_alone(path, **options):
    """Compare both ways of reading, and tell for each fragment whether it needed no file."""
    with open_document(path, ReadOptions(**options)) as document:
        expected = list(map(described, document.units())), document.notes
    units, alone = [], []
    with open_document(path, ReadOptions(**options)) as document:
        for fragment in document.fragments():
            own = pickle.loads(pickle.dumps(fragment)).units()
            units += document.units_in(fragment) if own is None else own
            alone.append(own is not None)
        assert (list(map(described, units)), document.notes) == expected
    return alone


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_read_alone(tmp_path, form):
    assert read_alone(s.saved(tmp_path, "in.json", FORMS[form])) == [True]


def test_a_sequence_has_a_fragment_for_each_line(tmp_path):
    path = s.saved(tmp_path, "in.jsonl", s.sequence("ABA", textured=True))
    assert read_alone(path) == [True] * 3


def test_a_building_stays_with_its_parts_and_brings_only_its_own_vertices(tmp_path, monkeypatch):
    monkeypatch.setattr("citymend.formats.cityjson.reader._FRAGMENT_BYTES", 1)
    city = s.cityjson([f"B{letter}" for letter in "abcdefghij"], textured=True)
    city["CityObjects"]["Bj"] |= {"type": "BuildingPart", "parents": ["Ba"]}
    path = s.saved(tmp_path, "in.json", city)
    assert read_alone(path) == [True] * 9
    assert read_alone(path, ids=frozenset(["Ba"])) == [True]
    assert read_alone(path, bbox=(85_025, 446_000, 85_030, 446_001)) == [True] * 9
    with open_document(path) as document:
        first, *_, last = document.fragments()
    assert [unit.id for unit in first.units()] == ["Ba", "Bj"]
    assert len(last.pool.vertices) < len(city["vertices"]) / 2


def with_instance():
    city = FORMS["templates and empty geometry"]
    objects = city["CityObjects"]
    return city | {"CityObjects": objects | {"T": objects["T"] | {"type": "Building"}}}


def with_index_in_exponent_form():
    city = s.cityjson()
    city["vertices"] += [city["vertices"][0]] * 200
    return json.dumps(city).replace("[[[0, ", "[[[2e2, ", 1)


NEED_THE_FILE = {
    "an instance": with_instance(),
    "an index that its digits do not show": with_index_in_exponent_form(),
    "an index out of range": json.dumps(s.cityjson("AB")).replace("[[[0, ", "[[[99, ", 1),
    "a note on the labels": json.dumps(s.cityjson()).replace('"values": [0, ', '"values": ['),
}


@pytest.mark.parametrize("case", NEED_THE_FILE)
def test_what_needs_the_file_is_left_to_it(tmp_path, case):
    assert read_alone(s.saved(tmp_path, "in.json", NEED_THE_FILE[case])) == [False]


def test_damage_is_read_alike_both_ways(tmp_path):
    data, rng, alone = json.dumps(s.cityjson("AB", textured=True)).encode(), random.Random(1), []
    for _ in range(200):
        try:
            alone += read_alone(s.saved(tmp_path, "in.json", mutated(data, rng)))
        except CitymendError:
            continue
    assert min(alone.count(True), alone.count(False)) > 5
