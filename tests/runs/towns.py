"""Small city files for the tests of runs."""

import json

import numpy as np

from tests.buildings import box, house


def broken_house():
    """It lacks a side wall."""
    return [polygon for index, polygon in enumerate(house()) if index != 3]


def flat():
    """No solid can stand for one wall."""
    return box()[2:3]


def street(count):
    """Houses by id, of which every other one is broken."""
    return {f"H{i}": broken_house() if i % 2 else house() for i in range(count)}


def write_town(path, buildings, parents=None, lod="2", spacing=20):
    """Write CityJSON, or CityJSONSeq if the name ends in `l`. Parts share their parent's place."""
    parents, features = parents or {}, {}
    for name, polygons in buildings.items():
        top = parents.get(name, name)
        feature = features.setdefault(top, ({top: {"type": "Building"}}, []))
        feature[1].append((name, polygons))
    header = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.001] * 3, "translate": [0, 0, 0]},
        "CityObjects": {},
        "vertices": [],
    }
    lines = [header]
    for place, (top, (objects, members)) in enumerate(features.items()):
        if path.suffix == ".jsonl":
            lines.append({"type": "CityJSONFeature", "id": top, "CityObjects": {}, "vertices": []})
        for name, polygons in members:
            if name != top:
                objects[name] = {"type": "BuildingPart", "parents": [top]}
                objects[top].setdefault("children", []).append(name)
            objects[name]["attributes"] = {"place": place}
            geometry = _geometry(polygons, lines[-1]["vertices"], place * spacing)
            objects[name]["geometry"] = [{**geometry, "lod": lod}]
        lines[-1]["CityObjects"].update(objects)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def _geometry(polygons, vertices, east):
    numbers = {}

    def number(point):
        if point not in numbers:
            numbers[point] = len(vertices)
            vertices.append(point)
        return numbers[point]

    def ring_of(ring):
        points = np.rint((ring + np.array([east, 0, 0])) * 1000).astype(int)
        return [number(tuple(point)) for point in points.tolist()]

    return {
        "type": "Solid",
        "boundaries": [[[ring_of(ring) for ring in polygon.rings] for polygon in polygons]],
        "semantics": {
            "surfaces": [{"type": polygon.label} for polygon in polygons],
            "values": [list(range(len(polygons)))],
        },
    }
