import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
import pyvista

import citymend
from citymend.formats.opening import open_document
from citymend.model.edits import Edits
from citymend.runs.project import new_project, save_project
from tests.buildings import box, prism
from tests.runs.towns import street, write_town

MANUAL = Path(__file__).parents[2] / "docs" / "python.md"
CORNERS = np.array([[x, y, z] for z in (0, 2) for y in (0, 3) for x in (0, 4)], float)
SIDES = [[0, 2, 3, 1], [0, 1, 5, 4], [1, 3, 7, 5], [3, 2, 6, 7], [2, 0, 4, 6], [4, 5, 7, 6]]


@pytest.fixture
def town(tmp_path):
    return write_town(tmp_path / "town.city.json", street(4))


def test_the_examples_of_the_manual_run():
    manual, names = MANUAL.read_text("utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(example, names)
    repaired = citymend.validate("repaired.city.json").counts["valid"]
    assert repaired > citymend.validate(names["city"]).counts["valid"]
    assert citymend.validate("box.obj").valid
    assert all(f"`{name}" in manual for name in citymend.__all__)


def test_the_import_is_light_and_no_subpackage_is_named_like_a_function():
    program = (
        "import sys, citymend\n"
        "assert 'numpy' not in sys.modules\n"
        "import pkgutil\n"
        "assert not {m.name for m in pkgutil.iter_modules(citymend.__path__)} & {*dir(citymend)}\n"
        "from citymend import *\n"
        "assert 'numba' not in sys.modules\n"
        "print(repair.__module__, citymend.validate.__module__)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True).split()
        == ["citymend.api.functions"] * 2
    )


def test_a_file_is_validated_repaired_and_written(town):
    checked = citymend.validate(town)
    assert (checked.valid, checked.counts) == (False, {"valid": 2, "invalid": 2})
    result = citymend.repair(citymend.read(town, ids="H1"))
    assert [(unit.id, unit.status) for unit in result] == [("H1", "repaired")]
    assert result["H1"].errors[0].code == 302
    with pytest.raises(citymend.CitymendError, match="that is the input"):
        citymend.write(result, town)
    citymend.write(result, town, overwrite=True)
    assert [unit.valid for unit in citymend.validate(town)] == [True, True, True, False]
    result.save_report("r.json")
    assert json.loads(Path("r.json").read_text())["units"] == [result[0].record()]


def test_a_result_outlives_its_closed_city(town):
    with citymend.read(town) as city:
        result = citymend.repair(city)
    citymend.write(result, "out.json")
    assert citymend.validate("out.json").counts == {"valid": 4}
    with pytest.raises(citymend.CitymendError, match="has been closed"):
        citymend.validate(city)


def test_a_choice_may_list_lods_and_must_find_a_unit(town):
    assert len(citymend.validate(citymend.read(town, lod=[1, "2"]))) == 4
    with pytest.raises(citymend.CitymendError, match="no unit matches"):
        citymend.validate(citymend.read(town, lod=3))


def test_edits_apply(town):
    with open_document(town) as document:
        unit = list(document.units())[1]
    save_project(new_project(town).with_edits(unit, Edits(decision="leave")), Path("p"))
    assert citymend.repair(town, edits="p").counts == {"valid": 2, "skipped": 1, "repaired": 1}


def test_a_mesh_keeps_its_map_coordinates_and_labels():
    far = CORNERS + np.array([91000.123, 435000.456, 7])
    mesh = pyvista.PolyData.from_regular_faces(far, SIDES[:5])
    mesh.cell_data["label"] = ["GroundSurface", "Door", *["WallSurface"] * 3]
    solid = citymend.repair(mesh).mesh()
    assert np.allclose(np.unique(solid.vertices, axis=0), np.unique(far, axis=0), 0, 1e-9)
    assert {"Door", "RoofSurface"} <= set(solid.to_pyvista()["label"])
    assert citymend.repair(solid)[0].status == "valid"


def test_separate_bodies_and_volume_meshes_are_valid():
    two = np.vstack([CORNERS, CORNERS + 10]), np.vstack([SIDES, np.add(SIDES, 8)])
    assert citymend.validate(two).valid
    assert citymend.validate(pyvista.ImageData(dimensions=(2, 3, 2))).valid


def test_a_mesh_from_a_city_stands_for_its_polygons(town):
    with citymend.read(town) as city:
        mesh = city["H1"]
        assert ([each.id for each in city], "H9" in city) == (["H0", "H1", "H2", "H3"], False)
    assert citymend.repair(mesh)[0].record() == citymend.repair(town)["H1"].record()
    with pytest.raises(ValueError, match="read-only"):
        mesh.vertices[0] = 0
    doubled = citymend.repair(replace(mesh, vertices=mesh.vertices * 2))
    assert doubled[0].record()["volume"] == pytest.approx(8 * 240)


def test_the_steps_carve_from_the_hull_down_to_the_solid(tmp_path):
    outline = [(0, 0), (9, 0), (9, 6), (6, 6), (6, 3), (3, 3), (3, 6), (0, 6)]
    (mesh,) = citymend.read(write_town(tmp_path / "u.json", {"U": prism(outline)[1:]}))
    steps = citymend.carve(mesh)
    carved = np.concatenate([step.tetrahedra for step in steps if step.action == "carved"])
    assert np.abs(np.linalg.det(carved[:, 1:] - carved[:, :1])).sum() / 6 == pytest.approx(27)
    end = steps[-1].membrane()
    assert end.to_pyvista().volume == pytest.approx(135)
    assert set(end.labels) == {"anchor", "preserved"}
    assert len(end.labels) == len(end.faces)
    assert {step.labeller for step in steps} == {"carving"}


def test_the_steps_of_a_graph_cut_name_no_constraint(tmp_path):
    blocks = box((0, 0, 0), (2, 2, 2)) + box((2, 2, 0), (4, 4, 2))
    (mesh,) = citymend.read(write_town(tmp_path / "b.json", {"B": blocks}))
    steps = citymend.carve(mesh)
    assert [(step.labeller, step.action, step.reason) for step in steps] == [
        ("graph-cut", "carved", "graph-cut"),
        ("graph-cut", "preserved", "graph-cut"),
    ]
    assert steps[-1].membrane().to_pyvista().volume == pytest.approx(16)
    assert "t2" in {step.reason for step in citymend.carve(mesh, citymend.Options(fallback=False))}


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        ((CORNERS[:, :2], SIDES), "not \\(n, 3\\)"),
        ((CORNERS, []), "no faces"),
        ((CORNERS, [[0, 1, 8]]), "not one of the 8"),
        ((CORNERS, [[0, 1, -1]]), "not one of the 8"),
        ((CORNERS, [0, 1, 2]), "list of vertex indices"),
        ((CORNERS * np.nan, SIDES), "finite"),
        (CORNERS, "ndarray"),
        (pyvista.PolyData(CORNERS), "no faces"),
    ],
)
def test_a_bad_mesh_gets_a_clear_error(mesh, message):
    with pytest.raises(citymend.CitymendError, match=message):
        citymend.repair(mesh)


def test_ifc_is_repaired_as_a_whole(warm_worker):
    pytest.importorskip("ifcopenshell")
    from tests.bim.cottage import cottage

    source = cottage(Path("in.ifc"), middle=((4.04, 0.3, 0), (4.24, 4.7, 3)))
    limit = warm_worker.time_limit
    result = citymend.repair(source, time_limit=limit)
    assert result.counts["repaired"] == 3
    assert (result[0].record()["name"], result[0].record()["class"]) == ("floor", "slab")
    citymend.write(result, "out.ifc")
    citymend.write(result, "envelope.city.json")
    assert citymend.validate("out.ifc", time_limit=limit).valid
    assert citymend.validate("envelope.city.json").counts == {"valid": 1}


def test_ifc_is_read_in_a_worker(monkeypatch):
    pytest.importorskip("ifcopenshell")
    from tests.bim.cottage import cottage

    source = cottage(Path("in.ifc"))
    monkeypatch.setattr("citymend.formats.ifc.library.parse", None)
    city = citymend.read(source)
    assert (city.format, city.version) == ("IFC", "IFC4")
    assert {mesh.labels[0] for mesh in city} == {"slab", "roof", "wall", "space", "door", "window"}


def test_no_result_holds_a_file_that_is_replaced(town):
    """Windows would refuse to replace it."""
    first, second = citymend.repair(town), citymend.repair(town)
    citymend.write(second, town, overwrite=True)
    assert not [file for file in psutil.Process().open_files() if town.name in file.path]
    citymend.write(first, "again.city.json")
    assert Path("again.city.json").read_bytes() == town.read_bytes()
