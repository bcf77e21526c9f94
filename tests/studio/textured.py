"""Gives the sample house a texture."""

import json

from PIL import Image


def paint(house):
    """Cover every face with a cyan image beside the file, and return that image's path."""
    model = json.loads(house.read_bytes())
    geometry = model["CityObjects"]["house"]["geometry"][0]
    values = [[[0, *range(len(face[0]))]] for face in geometry["boundaries"][0]]
    geometry["texture"] = {"photo": {"values": [values]}}
    corners = [[0, 0], [1, 0], [1, 1], [0.5, 1], [0, 1]]
    model["appearance"] = {
        "textures": [{"type": "PNG", "image": "wall.png"}],
        "vertices-texture": corners,
    }
    house.write_text(json.dumps(model))
    Image.new("RGB", (8, 8), "#00ffff").save(house.parent / "wall.png")
    return house.parent / "wall.png"
