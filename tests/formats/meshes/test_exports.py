"""Exported meshes as trimesh and VTK read them, and material libraries."""

import io
import zipfile
from pathlib import Path

import numpy as np
import PIL.Image
import psutil
import pytest
import trimesh

from citymend.formats import sidecars
from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.formats.meshes.gltf_materials import as_uri
from citymend.formats.meshes.placement import stated_placement
from citymend.formats.opening import ReadOptions, open_document
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from tests import buildings
from tests.formats import samples as s
from tests.formats.checks import only_unit, solid_of, units_of, volume

CORNER = np.array([612_345.678, 5_432_109.876, 301.5])
COMB = [(0, 0), (9, 0), (9, 8), (7, 8), (7, 2), (5, 2), (2, 2), (2, 8), (0, 8)]


def png(colour="green"):
    PIL.Image.new("RGB", (2, 2), colour).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def by_trimesh(path):
    mesh = trimesh.load_mesh(path, process=False)
    return mesh.vertices[mesh.faces]


def by_vtk(path):
    import pyvista

    mesh = pyvista.read(path)
    mesh = mesh.combine().extract_surface(algorithm=None) if path.suffix == ".glb" else mesh
    mesh = mesh.triangulate()
    return np.asarray(mesh.points)[mesh.regular_faces]


@pytest.mark.parametrize("kind", ["obj", "stl", "ply", "off", "glb"])
def test_a_far_concave_solid_with_a_hairline_gap_is_watertight_in_single_precision(tmp_path, kind):
    first, *rest = buildings.prism(COMB)
    polygons = [Polygon((first.rings[0] + [0.0003, 0, 0],)), *rest]
    unit = Unit("A", "2", solid_of(polygons), Frame(CORNER))
    path = tmp_path / f"o.{kind}"
    notes = export(path, [CityObject("A", units=[unit])], "EPSG:25832")
    placement = stated_placement(path.read_bytes()[:400].decode("latin-1"))
    assert placement.corner in " ".join(notes)
    for read in (by_trimesh, by_vtk)[: 1 + (kind != "off")]:
        points, corners = np.unique(
            read(path).astype("f4").reshape(-1, 3), axis=0, return_inverse=True
        )
        mesh = trimesh.Trimesh(points, corners.reshape(-1, 3), process=False)
        assert mesh.is_watertight
        assert mesh.area_faces.min() > 0.1
        assert mesh.volume == pytest.approx(volume(polygons), rel=1e-3)
        assert mesh.area == pytest.approx(2 * 42 + 46 * mesh.volume / 42, rel=1e-3)
        upright = mesh.vertices[:, [0, 2, 1]] * [1, -1, 1] if kind == "glb" else mesh.vertices
        assert upright.min(axis=0) + placement.origin == pytest.approx(CORNER, abs=1e-3)


def test_an_origin_can_be_given(tmp_path):
    path = s.saved(tmp_path, "in.json", s.cityjson())
    open_document(path, ReadOptions(export_origin=(0, 0, 0))).write(tmp_path / "o.obj", {})
    assert trimesh.load_mesh(tmp_path / "o.obj").bounds[0] == pytest.approx(s.CORNER)


def test_a_repair_of_an_export_keeps_its_placement(tmp_path):
    open_document(s.saved(tmp_path, "in.json", s.cityjson())).write(tmp_path / "a.stl", {})
    document = open_document(tmp_path / "a.stl")
    (unit,) = document.units()
    document.write(tmp_path / "b.stl", {unit.key: unit.shape})
    assert (
        (tmp_path / "b.stl").read_text().startswith("solid A origin 85003 446006 0 unit m up z\n")
    )


def textured(folder, name):
    city = s.cityjson(textured=True)
    city["appearance"]["materials"][0]["diffuseColor"] = [1, 0, 0]
    s.saved(folder, "in/img/a b.png", png())
    return s.saved(
        folder, f"in/{name}", city if name == "a.json" else s.citygml(after=s.appearance())
    )


@pytest.mark.parametrize("source", ["a.json", "a.gml"])
@pytest.mark.parametrize("route", [["obj"], ["glb"], ["glb", "obj"], ["obj", "gltf"]])
def test_materials_and_images_arrive(tmp_path, source, route):
    path = textured(tmp_path, source)
    for number, kind in enumerate(route):
        (tmp_path / str(number)).mkdir()
        with open_document(path) as document:
            document.write(path := tmp_path / str(number) / f"o.{kind}", {})
    colours = set()
    for mesh in trimesh.load_scene(path).geometry.values():
        material = mesh.visual.material
        image = material.image if kind == "obj" else material.baseColorTexture
        assert image.convert("RGB").getpixel((0, 0)) == (0, 128, 0)
        assert {tuple(uv) for uv in mesh.visual.uv.round(3)} <= {
            tuple(uv) for uv in np.concatenate(s.UVS).round(3)
        }
        colours.add(tuple(material.main_color[:3]))
    assert (255, 0, 0) in colours


LIBRARIES = {
    "two": ("mtllib a.mtl sub/b.mtl", "utf-8"),
    "two lines": ("mtllib a.mtl\nmtllib sub/b.mtl", "cp1252"),
    "wide": ("mtllib a.mtl sub/b.mtl", "utf-16"),
}


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(("statement", "encoding"), LIBRARIES.values(), ids=LIBRARIES)
def test_an_obj_finds_its_libraries_from_the_output(tmp_path, statement, encoding, zipped):
    text = (
        s.obj().replace("\nf ", "\nvt 0 0\nusemtl gr\xfcn\nf ", 1)
        + "usemtl wei\xdf\nf 1/1 2/1 3/1\n"
    )
    files = {
        "h.obj": f"{statement}\n{text}".encode(encoding),
        "a.mtl": "newmtl gr\xfcn\nKd 0 1 0\n".encode(encoding),
        "sub/b.mtl": "newmtl wei\xdf\nmap_Kd -s 1 1 1 the wall.png\n".encode(encoding),
        "sub/the wall.png": png(),
    }
    with zipfile.ZipFile(tmp_path / "h.zip", "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
            s.saved(tmp_path, f"in/{name}", data)
    theirs = s.saved(tmp_path, "out/o.mtl", "newmtl theirs\n")
    for _ in range(2):
        open_document(tmp_path / ("h.zip" if zipped else "in/h.obj")).write(
            tmp_path / "out/o.obj", {}
        )
    assert (tmp_path / "out/o.obj").read_text("utf-8").count("mtllib o-2.mtl\n") == 1
    library = (tmp_path / "out/o-2.mtl").read_text("utf-8")
    assert "newmtl gr\xfcn" in library
    assert "newmtl wei\xdf" in library
    assert (tmp_path / "out" / library.split()[-1]).read_bytes() == png()
    assert theirs.read_text() == "newmtl theirs\n"


def test_a_zip_is_closed_before_its_output_replaces_it(tmp_path, monkeypatch):
    path, replace, replaced = tmp_path / "a.zip", Path.replace, []
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.gml", s.citygml(after=s.appearance(image="a.png")))
        archive.writestr("a.png", png())

    def like_windows(draft, target):
        replaced.append(str(target) not in {file.path for file in psutil.Process().open_files()})
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", like_windows)
    with open_document(path) as document:
        assert document.images(next(document.units()))
        document.write(path, {})
    assert replaced == [True]
    assert zipfile.ZipFile(path).read("a.png") == png()


def test_an_image_on_another_drive_gets_a_file_uri(tmp_path, monkeypatch):
    def no_way_between(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.setattr(sidecars.os.path, "relpath", no_way_between)
    open_document(textured(tmp_path, "a.gml")).write(tmp_path / "o.gml", {})
    monkeypatch.undo()
    document = open_document(tmp_path / "o.gml")
    assert document.images(next(document.units()))[0]["photo"].read_bytes() == png()
    assert as_uri("file:///D:/a%20b.png") == "file:///D:/a%20b.png"
    assert sidecars.plain_path("file:///D:/a%20b.png") == "D:/a b.png"


@pytest.mark.parametrize("name", ["in.obj", "in.glb"])
def test_an_object_for_each_face_is_one_building(tmp_path, name):
    lines = (s.obj() + s.obj((30, 0, 0), 10)).splitlines()
    text = "".join(f"o face{n}\n" * (line[0] == "f") + line + "\n" for n, line in enumerate(lines))
    path = s.saved(tmp_path, "in.obj", text)
    if name != path.name:
        trimesh.load_scene(path, split_objects=True, group_material=False).export(
            path := tmp_path / name
        )
    document = open_document(path, ReadOptions(up="z"))
    units = list(document.units())
    assert [volume(unit.shape.polygons) for unit in units] == pytest.approx([240, 240])
    document.write(tmp_path / f"o{name}", {units[0].key: units[0].shape})
    assert [
        volume(u.shape.polygons) for u in units_of(tmp_path / f"o{name}").values()
    ] == pytest.approx([240, 240])


def test_open_houses_that_touch_stay_apart(tmp_path):
    terrace = f"o A\n{s.obj(skip=[4, 5])}o B\n{s.obj((6, 0, 0), 10, skip=[3, 6])}"
    assert len(units_of(s.saved(tmp_path, "in.obj", terrace))) == 2
    assert only_unit(s.saved(tmp_path, "one.obj", f"o A\n{s.obj()}")).id == "A"
