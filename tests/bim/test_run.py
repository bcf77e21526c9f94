import gzip
import importlib.util
import re
import zipfile

import pytest

import citymend
from citymend.cli.flags import EnvelopeFlags
from citymend.formats.kinds import is_ifc
from citymend.formats.options import ReadOptions
from citymend.model.errors import CitymendError
from citymend.runs.ifc import read_ifc, run_ifc
from citymend.runs.job import Job
from citymend.runs.plan import Transfer, plan_writing
from citymend.runs.workers import Workers
from tests.bim.cottage import cottage

JOB = Job("repair")


@pytest.fixture(scope="module")
def workers():
    with Workers(1, 300) as pool:
        yield pool


def test_results_name_each_element_and_its_faults(tmp_path, workers, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = cottage(tmp_path / "in.ifc", middle=((4.04, 0.3, 0), (4.24, 4.7, 3)))
    source = source.relative_to(tmp_path)
    results = {each.name: each for each in run_ifc(source, None, JOB, workers)}
    (gap,) = results["kitchen"].outcome.errors
    assert gap.deviation == pytest.approx(0.04)
    assert gap.location[0] == pytest.approx(4.02)
    assert results["middle"].unit.id in gap.message
    assert (results["kitchen"].details["class"], results["kitchen"].unit.kind) == (
        "space",
        "IfcSpace",
    )
    assert "beam" not in results
    assert len(list(read_ifc(source, ReadOptions(all_objects=True), workers).units())) == 12

    results = run_ifc(source, source.with_name("out.ifc"), JOB, workers)
    assert {r.name for r in results if r.outcome.status != "valid"} == {
        "middle",
        "kitchen",
        "bedroom",
    }
    assert not any(
        r.outcome.errors for r in run_ifc(source.with_name("out.ifc"), None, JOB, workers)
    )


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: "", "empty"),
        (lambda text: text[:3000], "cut off"),
        (lambda text: "solid cube", "not an IFC file"),
        (lambda text: text.replace("'IFC4'", "'IFC9'"), "not a readable IFC file"),
        (lambda text: text.replace("IFCWALL(", "IFCWAL(", 1), "IFCWAL.* on line \\d"),
        (lambda text: text + text, "a second model"),
        (lambda text: text.replace("#7=", "#6=IFCDIRECTION((1.,0.));#7="), "the number #6"),
        (lambda text: re.sub(r"(DEFINITIONSHAPE\().*", r"\1$,$,$);", text), "=IfcSlab does not"),
        (lambda text: text.replace("'Body'", "'Axis'"), "has a body"),
    ],
)
def test_a_bad_file_gets_one_clear_message(tmp_path, workers, spoil, cause):
    source = cottage(tmp_path / "in.ifc")
    source.write_text(spoil(source.read_text()))
    with pytest.raises(CitymendError, match=rf"in\.ifc: .*{cause}"):
        run_ifc(source, tmp_path / "out.ifc", JOB, workers)
    assert [path.name for path in tmp_path.iterdir()] == ["in.ifc"]


def test_without_the_extra_it_says_how_to_install_it(tmp_path, workers, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(CitymendError, match=r"pip install .*citymend\[ifc\]"):
        run_ifc(tmp_path / "in.ifc", None, JOB, workers)


def test_packed_ifc_goes_in_and_out(tmp_path, workers):
    source = cottage(tmp_path / "in.ifc", middle=((4.04, 0.3, 0), (4.24, 4.7, 3)))
    run_ifc(source, tmp_path / "a.ifcZIP", JOB, workers)
    assert zipfile.ZipFile(tmp_path / "a.ifcZIP").namelist() == ["a.ifc"]
    assert is_ifc(tmp_path / "a.ifcZIP")
    results = run_ifc(tmp_path / "a.ifcZIP", tmp_path / "b.ifc.gz", JOB, workers)
    assert {r.outcome.status for r in results} == {"valid"}
    assert gzip.decompress((tmp_path / "b.ifc.gz").read_bytes()).startswith(b"ISO-10303-21;")


def test_several_files_give_one_envelope_at_the_lods_asked_for(tmp_path):
    walls, slabs = cottage(tmp_path / "a.ifc", roof=None), cottage(tmp_path / "b.ifc", east=None)
    target = tmp_path / "out.city.json"
    assert plan_writing([walls, slabs], str(target)).transfers == (
        Transfer(walls, target, (slabs,)),
    )
    options = EnvelopeFlags(to_lod=["2,1"]).apply_to(citymend.Options())
    (result,) = citymend.write_envelope([walls, slabs], target, options)
    assert result.status == "repaired"
    with citymend.read(target) as city:
        assert [mesh.lod for mesh in city] == ["1", "2"]
