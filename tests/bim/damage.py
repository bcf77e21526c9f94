"""Damaging IFC files, and comparing them."""

from collections import Counter

import ifcopenshell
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
