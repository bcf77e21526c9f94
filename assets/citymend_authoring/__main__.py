"""Writes the shipped models as CityJSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import citymend_assets
from citymend_authoring import lessons, samples
from citymend_authoring.parts import Part


def city_json(title: str, buildings: Mapping[str, Part]) -> str:
    """Each building as one LoD2 solid, on a millimetre grid."""
    vertices: dict[tuple[int, ...], int] = {}

    def geometry(part: Part) -> dict[str, Any]:
        faces = [
            [
                [vertices.setdefault(tuple(point), len(vertices)) for point in grid.tolist()]
                for grid in (np.rint(ring * 1000).astype(int) for ring in polygon.rings)
            ]
            for polygon in part.values()
        ]
        labels = sorted({polygon.label for polygon in part.values() if polygon.label})
        values = [labels.index(p.label) if p.label else None for p in part.values()]
        semantics = {"surfaces": [{"type": label} for label in labels], "values": [values]}
        return {"type": "Solid", "lod": "2", "boundaries": [faces], "semantics": semantics}

    objects = {
        name: {"type": "Building", "geometry": [geometry(part)]} for name, part in buildings.items()
    }
    document = {
        "type": "CityJSON",
        "version": "2.0",
        "metadata": {"title": title},
        "transform": {"scale": [0.001] * 3, "translate": [0, 0, 0]},
        "CityObjects": objects,
        "vertices": list(vertices),
    }
    return json.dumps(document, separators=(",", ":")) + "\n"


def models() -> dict[str, str]:
    """The text of every model, by its name in `citymend_assets`."""
    return {
        "samples/house.city.json": city_json("Sample house", {"house": samples.house()}),
        "samples/district.city.json": city_json("Sample district", samples.district()),
    } | {
        f"lessons/{name}.city.json": city_json(f"Lesson: {name}", {name: part})
        for name, part in lessons.buildings().items()
    }


if __name__ == "__main__":
    for name, text in models().items():
        (Path(citymend_assets.__file__).parent / name).write_bytes(text.encode())
