import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from PIL import Image

from citymend.formats.opening import ReadOptions, open_document
from citymend.model.errors import CitymendError
from citymend.model.shape import Polygon, Shape
from tests import buildings
from tests.formats import samples as s
from tests.formats.checks import only_unit, signatures_of, solid_of, units_of, volume, write_checked

VOLUME = 240
KINDS = ["obj", "off", "ply", "ply_ascii", "stl", "stl_ascii", "glb", "gltf"]


def trimesh_file(folder, kind, mesh):
    """A file as another program writes it."""
    path = folder / f"in.{kind.removesuffix('_ascii')}"
    if kind == "gltf":
        files = trimesh.Scene(mesh).export(file_type="gltf", embed_buffers=True)
        return s.saved(folder, path.name, files["model.gltf"])
    how = {"file_type": "ply", "encoding": "ascii"} if kind == "ply_ascii" else {"file_type": kind}
    return s.saved(folder, path.name, mesh.export(**how))


def with_spike(unit):
    """The first triangle as three, around a new vertex."""
    first, *rest = unit.shape.polygons
    a, b, c = first.rings[0]
    normal = np.cross(b - a, c - a)
    tip = unit.frame.snap((a + b + c) / 3 + normal / (normal @ normal) * 6)  # adds 1 m³
    rings = [np.array([p, q, tip]) for p, q in ((a, b), (b, c), (c, a))]
    return solid_of([replace(first, rings=(rings[0],)), *(Polygon((r,)) for r in rings[1:]), *rest])


@pytest.mark.parametrize("kind", KINDS)
def test_each_format_is_read_and_edited(tmp_path, kind):
    path = trimesh_file(tmp_path, kind, trimesh.creation.box((4, 3, 2)))
    assert volume(only_unit(path).shape.boundary) == pytest.approx(24)
    mesh = trimesh.load_mesh(write_checked(path, with_spike))
    assert mesh.is_watertight
    assert mesh.volume == pytest.approx(25, abs=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_each_format_is_detected_by_its_content(tmp_path, kind):
    path = trimesh_file(tmp_path, kind, trimesh.creation.box())
    with open_document(path.rename(tmp_path / "in.xml")) as document:
        assert document.format.lower() == kind.removesuffix("_ascii")


@pytest.mark.parametrize("kind", ["ply", "glb"])
def test_colours_are_kept(tmp_path, kind):
    box = trimesh.creation.box((4, 3, 2))
    box.visual.vertex_colors = [10, 20, 30, 255]
    mesh = trimesh.load_mesh(write_checked(trimesh_file(tmp_path, kind, box), with_spike))
    assert (mesh.visual.vertex_colors == [10, 20, 30, 255]).all()


@pytest.mark.parametrize("kind", ["ply", "stl", "glb"])
def test_single_precision_does_not_move_a_repair(tmp_path, kind):
    box = trimesh.creation.box((4, 4, 2)).apply_translation((400_000, 5_000_000, 0))
    write_checked(trimesh_file(tmp_path, kind, box), with_spike)


def test_units_of_length_and_the_up_axis(tmp_path):
    path = trimesh_file(tmp_path, "stl", trimesh.creation.box((4000, 2000, 3000)))
    unit = only_unit(path, length_unit="mm", up="y")
    points = np.concatenate([polygon.rings[0] for polygon in unit.shape.polygons])
    assert np.ptp(points, axis=0) == pytest.approx([4, 3, 2])
    assert volume(unit.shape.boundary) == pytest.approx(24)
    for name, extents in (("o.obj", [4000, 2000, 3000]), ("o.glb", [4, 2, 3])):
        open_document(path, ReadOptions(length_unit="mm", up="y")).write(tmp_path / name, {})
        assert trimesh.load_mesh(tmp_path / name).extents == pytest.approx(extents)
    open_document(path, ReadOptions(length_unit="mm", up="y")).write(tmp_path / "o.gml", {})
    assert volume(only_unit(tmp_path / "o.gml").shape.boundary) == pytest.approx(24)


@pytest.mark.parametrize("scale", [1, -1])
def test_gltf_nodes_that_share_a_mesh_change_alone(tmp_path, scale):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box((4, 3, 2)), "a", "box")
    turn = trimesh.transformations.rotation_matrix(0.5, (0, 1, 0), (20, 0, 0))
    scene.graph.update("b", matrix=turn @ np.diag([scale, 1, 1, 1]), geometry="box")
    document = open_document(s.saved(tmp_path, "in.glb", scene.export(file_type="glb")))
    a, b = document.units()
    document.write(tmp_path / "out.gltf", {b.key: with_spike(b)})
    after = units_of(tmp_path / "out.gltf")
    assert signatures_of(after[a.key]) == signatures_of(a)
    assert volume(after[b.key].shape.boundary) == pytest.approx(25, abs=1e-3)


def test_other_gltf_buffers_are_read_only_on_request(tmp_path):
    files = trimesh.Scene(trimesh.creation.box()).export(file_type="gltf", merge_buffers=True)
    tree, data = json.loads(files["model.gltf"]), files["gltf_buffer.bin"]

    def naming(uri):
        s.saved(tmp_path / "in", uri, data)
        tree["buffers"][0]["uri"] = uri
        return s.saved(tmp_path, "in/house.gltf", tree)

    assert len(units_of(naming("house.bin"))) == 1
    assert len(units_of(naming("other.bin"), external_buffers=True)) == 1
    with pytest.raises(CitymendError, match="--external-buffers"):
        units_of(naming("other.bin"))
    with pytest.raises(CitymendError, match="in its folder"):
        units_of(naming("../house.bin"), external_buffers=True)


def test_obj_keeps_objects_groups_and_materials(tmp_path):
    first = s.obj(skip=[0]).replace("f ", "g roofs\nusemtl tiles\nf ", 1).splitlines()
    first.insert(-4, "g walls\nusemtl brick")
    second = s.obj((20, 0, 0), first=-11)
    text = "mtllib a.mtl\no one\n" + "\n".join(first) + f"\no two\n{second}l 11 12\n"

    def change(unit):
        if unit.id == "one":
            tip = np.array([3.0, 5, -1])
            ring = buildings.house()[0].rings[0]
            fan = [Polygon((np.array([ring[n - 1], ring[n], tip]),)) for n in range(4)]
            sheet = Polygon((ring + 0.5,), "RoofSurface")
            return solid_of([*unit.shape.polygons, *fan], [sheet])

    path, output = s.saved(tmp_path, "in.obj", text), tmp_path / "out.obj"
    before = units_of(path)
    open_document(path).write(output, {("one", "2"): change(before["one", "2"])})
    one, two = units_of(output).values()
    assert (volume(one.shape.boundary), signatures_of(two)) == (
        pytest.approx(260),
        signatures_of(before["two", "2"]),
    )
    assert [polygon.label for polygon in one.shape.surfaces] == ["RoofSurface"]
    statements = [line for line in output.read_text().splitlines() if line[0] not in "vf"]
    assert statements[:6] == [
        "mtllib a.mtl",
        "o one",
        "g roofs",
        "usemtl tiles",
        "g walls",
        "usemtl brick",
    ]
    assert statements[-3:] == ["g walls", "o two", "l 16 17"]


def test_obj_texture_coordinates_follow_a_cut(tmp_path):
    text = "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 4 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
    text += "f 1/1 2/2 \\\n 3/3 4/4\n"

    def change(unit):
        ring = np.array([[0.0, 0, 0], [2, 0, 0], [2, 4, 0]])
        return solid_of(
            [replace(unit.shape.polygons[0], rings=(ring,), uvs={"texture": (ring[:, :2] / 4,)})]
        )

    write_checked(s.saved(tmp_path, "in.obj", text), change)


def test_buildings_are_told_apart_without_objects(tmp_path):
    apart = s.obj() + s.obj((20, 0, 0), first=10)
    assert len(units_of(s.saved(tmp_path, "apart.obj", apart))) == 2
    terraced = f"g a\n{s.obj()}g b\n{s.obj((6, 0, 0), first=10)}"
    assert list(units_of(s.saved(tmp_path, "terraced.obj", terraced))) == [("a", "2"), ("b", "2")]
    by_face = "".join(f"g f{n}\n{line}\n" for n, line in enumerate(s.obj().splitlines()))
    assert volume(
        only_unit(s.saved(tmp_path, "faces.obj", by_face)).shape.boundary
    ) == pytest.approx(VOLUME)


@pytest.mark.parametrize(
    ("other", "shells"),
    [
        (buildings.box((0, 0, 5), (1, 1, 6)), [1, 1]),
        ([p.flipped() for p in buildings.box((1, 1, 0.5), (2, 2, 1))], [2]),
        (buildings.box((1, 1, 1), (5, 5, 5)), [1]),
        (buildings.box((1, 1, 0.5), (2, 2, 1)), [1]),
    ],
    ids=["above", "void", "crossing", "inside but facing out"],
)
def test_closed_shells_are_solids_or_voids_unless_they_cross(tmp_path, other, shells):
    path, output = s.saved(tmp_path, "in.obj", s.obj()), tmp_path / "out.obj"
    shape = Shape(((tuple(buildings.box()),), (tuple(other),)))
    open_document(path).write(output, {("#0", "2"): shape})
    assert [len(solid) for solid in only_unit(output).shape.solids] == shells


@pytest.mark.parametrize(("old", "new"), [("v 0.0 0.0 0.0", "v nan 0 0"), ("f 1 ", "f 99 ")])
def test_bad_geometry_makes_only_its_unit_unreadable(tmp_path, old, new):
    text = f"o a\n{s.obj().replace(old, new)}o b\n{s.obj(first=10)}"
    bad, good = units_of(s.saved(tmp_path, "in.obj", text)).values()
    assert bad.problem
    assert volume(good.shape.boundary) == pytest.approx(VOLUME)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_cut_off_file_is_refused(tmp_path, kind):
    path = trimesh_file(tmp_path, kind, trimesh.creation.box())
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(CitymendError, match="cut off"):
        units_of(path)


def test_texture_images_are_found(tmp_path):
    text = "mtllib m/a.mtl\nv 0 0 0\nv 4 0 0\nv 4 4 0\nvt 0 0\nusemtl brick\nf 1/1 2/1 3/1\n"
    s.saved(tmp_path, "m/a.mtl", "newmtl brick\nmap_Kd a b.png\n")
    picture = Image.new("RGB", (2, 2), "red")
    picture.save(tmp_path / "m/a b.png")
    box = trimesh.creation.box()
    box.visual = trimesh.visual.TextureVisuals(box.vertices[:, :2] + 0.5, image=picture)
    for path in (s.saved(tmp_path, "in.obj", text), trimesh_file(tmp_path, "glb", box)):
        with open_document(path) as document:
            file = document.images(next(document.units()))[0]["texture"]
            assert Image.open(file).getpixel((0, 0))[:3] == (255, 0, 0)
