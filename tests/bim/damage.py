"""Damaging IFC files, and comparing them."""

import re
from collections import Counter

import ifcopenshell
import ifcopenshell.guid
import ifcopenshell.validate
import numpy as np
from ifcopenshell.util.placement import get_local_placement
from ifcopenshell.util.unit import calculate_unit_scale


def shift_walls(source, target, seed, share=0.3, most=0.05):
    """Move some walls sideways and lengthwise by up to `most` metres, with what sits in them."""
    file, rng = ifcopenshell.open(str(source)), np.random.default_rng(seed)
    walls = file.by_type("IfcWall")
    for index in rng.choice(len(walls), round(share * len(walls)), replace=False):
        placement = walls[index].ObjectPlacement
        step = np.append(rng.uniform(0.1 * most, most, 2) * rng.choice([-1, 1], 2), 0)
        step = np.linalg.inv(get_local_placement(placement.PlacementRelTo)[:3, :3]) @ step
        old = placement.RelativePlacement
        place = np.array(old.Location.Coordinates) + step / calculate_unit_scale(file)
        point = file.createIfcCartesianPoint(place.tolist())
        placement.RelativePlacement = file.createIfcAxis2Placement3D(
            point, old.Axis, old.RefDirection
        )
    file.write(str(target))
    return target


def schema_errors(path, rules=False):
    """How often the file breaks each rule of its schema."""
    logger = ifcopenshell.validate.json_logger()
    ifcopenshell.validate.validate(str(path), logger, express_rules=rules)
    return Counter(str(line.get("attribute") or line["message"]) for line in logger.statements)


def side_by_side(source, target, count, metres):
    """Write a file with `count` copies of a model, each `metres` further east."""
    file = ifcopenshell.open(str(source))
    head, rest = file.to_string().split("DATA;", 1)
    data, tail = rest.rsplit("ENDSEC;", 1)
    step = max(entity.id() for entity in file)
    copies = (
        re.sub(r"#(\d+)", lambda found, k=k: f"#{int(found[1]) + k * step}", data)
        for k in range(count)
    )
    file = ifcopenshell.file.from_string(f"{head}DATA;{''.join(copies)}ENDSEC;{tail}")
    project, *others = file.by_type("IfcProject")
    for other in others:
        for relation in other.IsDecomposedBy:
            relation.RelatingObject = project
        file.remove(other)
    for root in file.by_type("IfcRoot"):
        root.GlobalId = ifcopenshell.guid.compress(f"{root.id():032x}")
    for placement in file.by_type("IfcLocalPlacement"):
        if placement.PlacementRelTo is None:
            old, east = placement.RelativePlacement, (placement.id() - 1) // step * metres
            place = np.add(old.Location.Coordinates, (east / calculate_unit_scale(file), 0, 0))
            point = file.createIfcCartesianPoint(place.tolist())
            placement.RelativePlacement = file.createIfcAxis2Placement3D(
                point, old.Axis, old.RefDirection
            )
    file.write(str(target))
    return target
