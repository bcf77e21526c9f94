"""A small IFC building for tests: two rooms with a door and a window."""

import ifcopenshell.api as api
import numpy as np

ELEMENTS = {
    "floor": ("IfcSlab", (0, 0, -0.2), (8, 5, 0)),
    "roof": ("IfcRoof", (0, 0, 3), (8, 5, 3.3)),
    "south": ("IfcWall", (0, 0, 0), (8, 0.3, 3)),
    "north": ("IfcWall", (0, 4.7, 0), (8, 5, 3)),
    "west": ("IfcWall", (0, 0.3, 0), (0.3, 4.7, 3)),
    "east": ("IfcWall", (7.7, 0.3, 0), (8, 4.7, 3)),
    "middle": ("IfcWall", (4, 0.3, 0), (4.2, 4.7, 3)),
    "kitchen": ("IfcSpace", (0.3, 0.3, 0), (4, 4.7, 3)),
    "bedroom": ("IfcSpace", (4.2, 0.3, 0), (7.7, 4.7, 3)),
    "beam": ("IfcBeam", (0.1, 2, 2.8), (7.9, 2.2, 3)),
}
VOLUME = 8 * 5 * 3.5


def cottage(path, schema="IFC4", prefix="MILLI", turn=0.0, edit=None, more=(), **boxes):
    """Write it, with other (low, high) boxes for some elements, or None to leave one out.

    A box may start with another IFC class. `more` has further (class, low, high).
    """
    file = api.run("project.create_file", version=schema)
    person, firm = api.run("owner.add_person", file), api.run("owner.add_organisation", file)
    api.run("owner.add_person_and_organisation", file, person=person, organisation=firm)
    api.run("owner.add_application", file)

    def create(kind, name):
        return api.run("root.create_entity", file, ifc_class=kind, name=name)

    wholes = [
        create(k, k[3:]) for k in ("IfcProject", "IfcSite", "IfcBuilding", "IfcBuildingStorey")
    ]
    unit = api.run("unit.add_si_unit", file, unit_type="LENGTHUNIT", prefix=prefix)
    api.run("unit.assign_unit", file, units=[unit])
    model = api.run("context.add_context", file, context_type="Model")
    for whole, part in zip(wholes, wholes[1:], strict=False):  # noqa: RUF007
        api.run("aggregate.assign_object", file, products=[part], relating_object=whole)
    per_metre = 1000.0 if prefix else 1.0
    spin = np.eye(4)
    spin[:2, :2] = [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]

    def solid(low, high):
        (x, y, z), size = np.multiply(low, per_metre), np.subtract(high, low) * per_metre
        corners = [(x + a * size[0], y + b * size[1]) for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        points = [file.createIfcCartesianPoint([float(a), float(b)]) for a, b in corners]
        outline = file.createIfcPolyline([*points, points[0]])
        return file.createIfcExtrudedAreaSolid(
            file.createIfcArbitraryClosedProfileDef("AREA", None, outline),
            file.createIfcAxis2Placement3D(file.createIfcCartesianPoint([0.0, 0.0, float(z)])),
            file.createIfcDirection([0.0, 0.0, 1.0]),
            float(size[2]),
        )

    def add(kind, name, *solids):
        product = create(kind, name)
        if kind == "IfcSpace":
            api.run("aggregate.assign_object", file, products=[product], relating_object=wholes[3])
        elif kind != "IfcOpeningElement":
            api.run(
                "spatial.assign_container", file, products=[product], relating_structure=wholes[3]
            )
        body = file.createIfcShapeRepresentation(
            model, "Body", "SweptSolid", [solid(*s) for s in solids]
        )
        product.Representation = file.createIfcProductDefinitionShape(None, None, [body])
        api.run("geometry.edit_object_placement", file, product=product, matrix=spin)
        return product

    made = {
        name: add((kind, *box)[-3], name, box[-2:])
        for name, (kind, *default) in ELEMENTS.items()
        if (box := boxes.get(name, default))
    }
    for number, (kind, *box) in enumerate(more):
        made[number] = add(kind, f"more {number}", box)
    pset = api.run("pset.add_pset", file, product=made["south"], name="Survey")
    api.run("pset.edit_pset", file, pset=pset, properties={"Brick": "rød"})
    leaf, handle = ((1, 0.1, 0), (2, 0.15, 2)), ((1.8, 0.15, 1), (1.85, 0.4, 1.05))
    for host, hole, filling in (
        ("south", ((1, -0.2, 0), (2, 0.5, 2)), add("IfcDoor", "door", leaf, handle)),
        (
            "north",
            ((5, 4.5, 1), (7, 5.2, 2)),
            add("IfcWindow", "window", ((5, 4.8, 1), (7, 4.85, 2))),
        ),
    ):
        opening = add("IfcOpeningElement", "hole", hole)
        api.run("feature.add_feature", file, feature=opening, element=made[host])
        api.run("feature.add_filling", file, opening=opening, element=filling)
    if edit:
        edit(file, made)
    file.write(str(path))
    return path
