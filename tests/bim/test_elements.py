import ifcopenshell
import numpy as np
import pytest
from ifcopenshell.util.element import get_container, get_psets

from citymend.bim.task import IfcTask
from citymend.formats.ifc.reading import read_model
from citymend.geometry.triangle_soup import volume_of
from citymend.model.errors import CitymendError
from tests.bim.cottage import ELEMENTS, cottage
from tests.bim.damage import schema_errors, shift_walls
from tests.shared import shared

SHIFTED = {"middle": ((4.04, 0.3, 0), (4.24, 4.7, 3))}


def codes(path):
    results = IfcTask(path, 60).run()
    return {f.name: sorted({e.code for e in f.outcome.errors}) for f in results if f.outcome.errors}


def repaired(source):
    target = source.with_name("out.ifc")
    results = IfcTask(source, 60).run(target)
    assert not codes(target)
    return target, {f.name: f for f in results}


def volumes(path):
    return {e.name: sum(map(volume_of, e.items)) for e in read_model(path).elements}


def rebuilt(path):
    products = [p for p in ifcopenshell.open(str(path)).by_type("IfcProduct") if p.Representation]
    return {
        p.Name for p in products if p.Representation.Representations[0].RepresentationType == "Brep"
    }


def as_brep(name, change):
    """An edit that gives an element the triangles that `change` makes of a box's."""

    def edit(file, made):
        points = [
            (x, y, z) for x in (4000.0, 4200.0) for y in (300.0, 4700.0) for z in (0.0, 3000.0)
        ]
        quads = [0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]
        triangles = [[q[0] + 1, q[k] + 1, q[k + 1] + 1] for q in quads for k in (1, 2)]
        item = file.createIfcTriangulatedFaceSet(file.createIfcCartesianPointList3D(points))
        item.CoordIndex = change(triangles)
        body = made[name].Representation.Representations[0]
        body.Items, body.RepresentationType = [item], "Tessellation"

    return edit


@pytest.mark.parametrize(("schema", "prefix"), [("IFC4", "MILLI"), ("IFC2X3", None)])
def test_a_sound_building_passes_with_its_handle_and_its_beam(tmp_path, schema, prefix):
    source = cottage(tmp_path / "in.ifc", schema, prefix, turn=0.4)
    assert not codes(source)
    assert volumes(source)["south"] == pytest.approx(0.3 * (8 * 3 - 2))
    assert not rebuilt(repaired(source)[0])


@pytest.mark.parametrize(("schema", "prefix"), [("IFC4", None), ("IFC2X3", "MILLI")])
def test_the_spaces_give_way_to_a_shifted_wall(tmp_path, schema, prefix):
    source = cottage(tmp_path / "in.ifc", schema, prefix, turn=0.4, **SHIFTED)
    assert codes(source) == {"middle": [701, 711], "kitchen": [711], "bedroom": [701]}
    target, _ = repaired(source)
    assert rebuilt(target) == {"kitchen", "bedroom"}
    assert volumes(target)["kitchen"] == pytest.approx(3.74 * 4.4 * 3)
    assert volumes(target)["bedroom"] == pytest.approx(3.46 * 4.4 * 3)
    assert not schema_errors(target) - schema_errors(source)


def test_a_wall_is_lengthened_at_one_end_and_tcapped_at_the_other(tmp_path):
    source = cottage(tmp_path / "in.ifc", middle=((4, 0.35, 0), (4.2, 4.75, 3)))
    assert codes(source) == {"middle": [701, 711], "south": [711], "north": [701]}
    target, _ = repaired(source)
    assert rebuilt(target) == {"middle"}
    assert volumes(target)["middle"] == pytest.approx(0.2 * 4.4 * 3)


def test_a_rebuilt_wall_keeps_its_identity_and_its_opening(tmp_path):
    source = cottage(tmp_path / "in.ifc", south=((0, 0, 0), (8, 0.3, 2.96)))
    target, results = repaired(source)
    file = ifcopenshell.open(str(target))
    wall = file.by_guid(results["south"].unit.id)
    assert rebuilt(target) == {"south"}
    outcome = results["south"].outcome
    assert (outcome.status, outcome.labeller) == ("repaired", "graph-cut")
    assert volumes(target)["south"] == pytest.approx(0.3 * (8 * 3 - 2))
    assert get_psets(wall)["Survey"]["Brick"] == "rød"
    assert get_container(wall).Name == "BuildingStorey"
    assert wall.HasOpenings[0].RelatedOpeningElement.HasFillings


def test_a_missing_space_is_found_and_added(tmp_path):
    source = cottage(tmp_path / "in.ifc", bedroom=None)
    assert codes(source) == {"Building": [712]}
    target, results = repaired(source)
    assert volumes(target)["Unclaimed volume"] == pytest.approx(3.5 * 4.4 * 3)
    assert results["Unclaimed volume"].storey == "BuildingStorey"
    assert not schema_errors(target) - schema_errors(source)


@pytest.mark.parametrize(
    ("change", "code"),
    [(lambda ts: ts[:-2], 302), (lambda ts: [ts[0][::-1], *ts[1:]], 307)],
)
def test_a_broken_boundary_is_made_watertight(tmp_path, change, code):
    source = cottage(tmp_path / "in.ifc", edit=as_brep("middle", change))
    assert codes(source) == {"middle": [code]}
    assert volumes(repaired(source)[0])["middle"] == pytest.approx(0.2 * 4.4 * 3)


def test_an_element_that_lies_wholly_in_another_is_reported_not_lost(tmp_path):
    source = cottage(tmp_path / "in.ifc", middle=((0.1, 1, 0), (0.2, 2, 3)))
    results = {f.name: f for f in IfcTask(source, 60).run(tmp_path / "out.ifc")}
    assert results["middle"].outcome.status == "failed"
    assert volumes(tmp_path / "out.ifc")["middle"] == pytest.approx(0.3)


def test_adjacency_is_written_once(tmp_path):
    target, results = repaired(cottage(tmp_path / "in.ifc"))
    assert results["kitchen"].adjacent[results["door"].unit.id] == pytest.approx(2)
    file = ifcopenshell.open(str(target))
    kitchen = file.by_guid(results["kitchen"].unit.id)
    names = {boundary.RelatedBuildingElement.Name for boundary in kitchen.BoundedBy}
    assert names == {"floor", "roof", "south", "north", "west", "middle", "door"}
    joints = file.by_type("IfcRelConnectsElements")
    assert {"south", "middle"} in [{j.RelatingElement.Name, j.RelatedElement.Name} for j in joints]
    IfcTask(target, 60).run(tmp_path / "again.ifc")
    assert (tmp_path / "again.ifc").read_bytes() == target.read_bytes()


def test_a_model_too_large_for_the_limit_is_refused(tmp_path):
    with pytest.raises(CitymendError, match=r"in\.ifc: it is too large for the time limit"):
        IfcTask(cottage(tmp_path / "in.ifc"), 0).run(tmp_path / "out.ifc")
    assert not (tmp_path / "out.ifc").exists()


def test_the_duplex_with_shifted_walls_comes_out_sound(tmp_path):
    source = shift_walls(shared("data/ifc/duplex.ifc"), tmp_path / "in.ifc", seed=0, share=0.1)
    results = IfcTask(source, 300).run(tmp_path / "out.ifc")
    assert {e.code for f in results for e in f.outcome.errors} == {307, 701, 711, 712}
    assert {f.outcome.status for f in results} == {"valid", "repaired"}
    before, after = (ifcopenshell.open(str(p)) for p in (source, tmp_path / "out.ifc"))
    assert {r.GlobalId for r in before.by_type("IfcRoot")} < {
        r.GlobalId for r in after.by_type("IfcRoot")
    }
    assert np.all(
        [get_psets(w) == get_psets(after.by_id(w.id())) for w in before.by_type("IfcWall")]
    )


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [("middle", "IfcSlab", "wall"), ("floor", "IfcWall", "slab"), ("kitchen", "IfcWall", "space")],
)
def test_a_wrongly_classed_element_is_found(tmp_path, name, wrong, right):
    source = cottage(tmp_path / "in.ifc", **{name: (wrong, *ELEMENTS[name][1:])})
    results = IfcTask(source, 60).run()
    (found,) = (result for result in results if result.outcome.warnings)
    assert (found.name, found.outcome.warnings[0].code) == (name, 713)
    assert found.details["cell_class"] == right
    assert all(r.details["confidence"] > 0.8 for r in results[:-1] if r is not found)


def test_a_rebuilt_element_keeps_the_colour_of_each_of_its_parts(tmp_path):
    def paint(file, made):
        body = made["middle"].Representation.Representations[0]
        lower, upper = body.Items[0], made[0].Representation.Representations[0].Items[0]
        for item, name, red in ((lower, "plinth", 0.1), (upper, "plaster", 0.9)):
            shading = file.createIfcSurfaceStyleShading(
                file.createIfcColourRgb(None, red, 0.0, 0.0)
            )
            file.createIfcStyledItem(item, [file.createIfcSurfaceStyle(name, "BOTH", [shading])])
        far = file.createIfcAxis2Placement3D(file.createIfcCartesianPoint((0.0, 0.0, 9000.0)))
        sky = file.createIfcHalfSpaceSolid(file.createIfcPlane(far), False)
        body.Items = [lower, file.createIfcBooleanClippingResult("DIFFERENCE", upper, sky)]
        made[0].Representation = None

    upper = ("IfcWall", (4, 0.3, 1), (4.2, 4.7, 2.96))
    plinth = ((4, 0.3, 0), (4.2, 4.7, 1))
    target, _ = repaired(cottage(tmp_path / "in.ifc", edit=paint, middle=plinth, more=[upper]))
    file = ifcopenshell.open(str(target))
    wall = next(wall for wall in file.by_type("IfcWall") if wall.Name == "middle")
    parts = file.traverse(wall.Representation)
    styled = [s for part in parts for s in getattr(part, "StyledByItem", ())]
    assert "middle" in rebuilt(target)
    assert {s.Styles[0].Name for s in styled} == {"plinth", "plaster"}
