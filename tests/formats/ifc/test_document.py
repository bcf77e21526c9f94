import io
import re
import sys
import zipfile

import numpy as np
import pytest

from citymend.formats.ifc.library import open_file
from citymend.formats.ifc.writing import IfcEditor
from citymend.formats.opening import ReadOptions, open_document
from citymend.geometry.triangulation import triangulate
from citymend.model.errors import CitymendError
from tests.bim.cottage import cottage
from tests.buildings import box


def extent(unit):
    points = unit.frame.to_file(np.vstack([p.rings[0] for p in unit.shape.polygons]))
    return np.array([points.min(axis=0), points.max(axis=0)])


@pytest.mark.parametrize(("schema", "prefix"), [("IFC4", None), ("IFC2X3", "MILLI")])
def test_elements_are_units_in_metres_and_can_be_written_back(tmp_path, schema, prefix):
    source = cottage(tmp_path / "in.ifc", schema, prefix, turn=np.pi / 2)
    document = open_document(source)
    floor, *others = document.units()
    assert (document.version, floor.kind, floor.shape.polygons[0].label) == (
        schema,
        "IfcSlab",
        "slab",
    )
    assert extent(floor) == pytest.approx(np.array([[-5, 0, -0.2], [0, 8, 0]]))
    assert (
        len(list(open_document(source, ReadOptions(all_objects=True)).units())) == len(others) + 2
    )

    editor = IfcEditor(open_file(source), document.model)
    points, triangles, _ = triangulate(box())
    editor.set_body(document.model.elements[0], (points[triangles],))
    editor.save(tmp_path / "out.ifc")
    changed, *same = open_document(tmp_path / "out.ifc").units()
    assert extent(changed) == pytest.approx(floor.frame.to_file(np.array([[0, 0, 0], [4, 3, 2]])))
    assert all(extent(a) == pytest.approx(extent(b)) for a, b in zip(others, same, strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_unescaped_letters_survive(tmp_path, encoding, newline):
    source = cottage(tmp_path / "in.ifc")
    source.write_text(
        source.read_text().replace("'floor'", "'Fußböden €'"), encoding, None, newline
    )
    IfcEditor(open_file(source), open_document(source).model).save(tmp_path / "out.ifc")
    assert open_document(tmp_path / "out.ifc").model.elements[0].name == "Fußböden €"


def test_ifc_that_a_run_would_not_take_whole_is_refused(tmp_path, monkeypatch):
    source = cottage(tmp_path / "in.ifc")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(source, "in.ifc")
    with pytest.raises(CitymendError, match=r"name it as .*a\.zip.in\.ifc"):
        open_document(tmp_path / "a.zip")
    assert open_document(tmp_path / "a.zip/in.ifc").version == "IFC4"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(source.read_bytes())))
    with pytest.raises(CitymendError, match="a file of its own"):
        open_document("-")


@pytest.mark.parametrize(
    ("written", "meant"),
    [(r"C:\temp\Süd\a.ifc", r"C:\temp\Süd\a.ifc"), (r"C:\\S\X2\00FC\X0\d", r"C:\Süd")],
)
def test_a_windows_path_in_the_header_is_read(tmp_path, written, meant):
    source = cottage(tmp_path / "in.ifc")
    text = re.sub(r"(?<=FILE_NAME\(')[^']*", lambda _: written, source.read_text())
    source.write_text(text, "utf-8")
    assert open_file(source).header.file_name.name == meant


def test_an_old_schema_is_refused_by_name(tmp_path):
    source = cottage(tmp_path / "in.ifc", "IFC2X3")
    source.write_text(source.read_text().replace("'IFC2X3'", "'IFC2X2_FINAL'"))
    with pytest.raises(CitymendError, match=r"IFC2X2_FINAL.*IFC2X3, IFC4 and IFC4X3"):
        open_file(source)
