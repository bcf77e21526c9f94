"""CityGML is read in the workers. What one cannot read alone comes back, in its place."""

import re
from contextlib import closing

import pytest

from citymend.formats.opening import open_document
from citymend.model.errors import CitymendError
from citymend.runs.dispatch import LocalBackend
from citymend.runs.job import Job
from citymend.runs.observer import Observer
from citymend.runs.plan import Plan, Transfer
from citymend.runs.run import Run
from citymend.runs.shape_packing import pack_shape
from citymend.runs.workers import Workers
from tests.formats import samples as s


class Listener(Observer):
    def __init__(self, needs_shapes=True):
        self.needs_shapes, self.units, self.notes, self.errors = needs_shapes, [], [], []

    def unit(self, source, unit, outcome, details=None):
        self.units.append((unit.id, len(unit.shape.polygons), outcome.status))

    def note(self, sentence):
        self.notes.append(sentence)

    def failed(self, source, error):
        self.errors.append(str(error))


def run(workers, *paths, action="validate", **settings):
    listener = Listener(**settings)
    plan = Plan(tuple(Transfer(path, None) for path in paths), many=len(paths) > 1)
    with closing(LocalBackend(workers)) as backend:
        Run(plan, Job(action), listener).execute(backend)
    return listener


def test_links_across_the_file_and_to_nothing(warm_worker, tmp_path):
    borrower = s.building("B", s.solid(s.links("A")))
    broken = s.building("C", s.solid([*s.links("C")[1:], "#gone"]) + "".join(s.surfaces("C")[1:]))
    text = s.citygml(s.building("A"), borrower, broken, s.building("D"))
    seen = run(warm_worker, s.saved(tmp_path, "in.gml", text))
    assert seen.units == [
        ("A", 7, "valid"),
        ("B", 7, "valid"),
        ("C", 6, "failed"),
        ("D", 7, "valid"),
    ]
    assert sum("#gone leads to nothing" in note for note in seen.notes) == 1


@pytest.mark.parametrize("named_rings", [True, False])
def test_a_fragment_brings_the_textures_that_stand_elsewhere(tmp_path, named_rings):
    text = s.citygml(s.building("A"), s.building("B"), after=s.appearance("A"))
    text = text if named_rings else re.sub(r' (gml:id|ring)="#?A\dr"', "", text)
    with open_document(s.saved(tmp_path, "in.gml", text)) as document:
        shipped = [unit for fragment in document.fragments() for unit in fragment.units()]
        assert [pack_shape(u.shape) for u in shipped] == [
            pack_shape(u.shape) for u in document.units()
        ]
    assert [sum(bool(p.uvs) for p in u.shape.polygons) for u in shipped] == [7, 0]


def test_names_are_unique_across_fragments(warm_worker, tmp_path):
    unnamed = s.building("N").replace(' gml:id="N"', "")
    hidden = f"<!-- <bldg:Building gml:id='X'> -->{s.building('E')}"
    spaced = s.building("F").replace('gml:id="F"', 'a=":Building " gml:id = "F"')
    text = s.citygml(s.building(), unnamed, s.building(), hidden, spaced, unnamed)
    seen = run(warm_worker, s.saved(tmp_path, "in.gml", text))
    assert [name for name, *_ in seen.units] == ["A", "#0", "A~2", "E", "F", "#1"]


def test_only_faulty_units_bring_their_shapes_to_an_observer_that_draws_none(warm_worker, tmp_path):
    text = s.citygml(s.building("A"), s.building("B", "".join(s.surfaces("B")[1:])))
    seen = run(warm_worker, s.saved(tmp_path, "in.gml", text), needs_shapes=False)
    assert seen.units == [("A", 0, "valid"), ("B", 6, "failed")]


def test_the_first_damage_is_told_with_its_line_and_costs_one_file(warm_worker, tmp_path):
    damaged = s.building("B").replace("</gml:name>", "</gml:nome>")
    text = s.citygml(s.building("A"), damaged, "<unclosed>", s.building("C"))
    bad, good = s.saved(tmp_path, "bad.gml", text), s.saved(tmp_path, "good.gml", s.citygml())
    line = text[: text.index("nome")].count("\n") + 1
    with pytest.raises(CitymendError, match=rf"bad\.gml, line {line}: the XML is damaged"):
        run(warm_worker, bad)
    seen = run(warm_worker, bad, good)
    assert [name for name, *_ in seen.units] == ["A", "A"]
    assert [bool(re.search(f"line {line}:", error)) for error in seen.errors] == [True]


def test_a_crash_costs_one_unit_of_a_fragment(sabotage, tmp_path):
    text = s.citygml(s.building("A"), s.building("poison"), s.building("C"))
    with Workers(1) as workers:
        seen = run(workers, s.saved(tmp_path, "in.gml", text))
    assert [name for name, *_ in seen.units] == ["A", "poison", "C"]
    assert [polygons for _, polygons, _ in seen.units] == [7, 7, 7]
