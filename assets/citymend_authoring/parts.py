"""Building blocks. A part is a dict of named faces, so that a model can lose or flip some."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.model.labels import GROUND, ROOF, WALL
from citymend.model.shape import Polygon

Part = dict[str, Polygon]
Ring = Sequence[Sequence[float]]
SIDES = ("south", "east", "north", "west")


def face(label: str | None, *rings: Ring) -> Polygon:
    return Polygon(tuple(np.array(ring, float) for ring in rings), label)


def rectangle(x0: float, y0: float, x1: float, y1: float) -> Ring:
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def prism(outline: Ring, bottom: float, top: float, holes: Sequence[Ring] = ()) -> Part:
    """`ground`, `roof` and `wall0`... over an anticlockwise outline with clockwise holes."""
    plans = [outline, *holes]
    edges = [edge for plan in plans for edge in zip(plan, [*plan[1:], plan[0]], strict=True)]
    return {
        "ground": face(GROUND, *([(*p, bottom) for p in plan[::-1]] for plan in plans)),
        "roof": face(ROOF, *([(*p, top) for p in plan] for plan in plans)),
    } | {
        f"wall{i}": face(WALL, [(*a, bottom), (*b, bottom), (*b, top), (*a, top)])
        for i, (a, b) in enumerate(edges)
    }


def box(x0: float, y0: float, x1: float, y1: float, top: float, bottom: float = 0.0) -> Part:
    """`ground`, `roof`, and a wall named for each side."""
    faces = prism(rectangle(x0, y0, x1, y1), bottom, top).values()
    return dict(zip(("ground", "roof", *SIDES), faces, strict=True))


def gabled(width: float, depth: float, eaves: float, ridge: float, overhang: float = 0.0) -> Part:
    """A house whose ridge runs along x and whose two roofs may overhang."""
    section = [(0, 0), (depth, 0), (depth, eaves), (depth / 2, ridge), (0, eaves)]
    low = eaves - overhang * (ridge - eaves) / (depth / 2)
    left, right, middle = -overhang, width + overhang, depth / 2
    top = [(right, middle, ridge), (left, middle, ridge)]
    far = depth + overhang
    return box(0, 0, width, depth, eaves) | {
        "roof": face(ROOF, [(left, -overhang, low), (right, -overhang, low), *top]),
        "back roof": face(ROOF, [(right, far, low), (left, far, low), *top[::-1]]),
        "east": face(WALL, [(width, y, z) for y, z in section]),
        "west": face(WALL, [(0, y, z) for y, z in section[::-1]]),
    }


def hipped(width: float, depth: float, eaves: float, ridge: float) -> Part:
    """A house with four roofs. A square one comes to a point."""
    a, b, c, d = ((x, y, eaves) for x, y in rectangle(0, 0, width, depth))
    left, right = (depth / 2, depth / 2, ridge), (width - depth / 2, depth / 2, ridge)
    top = [right, left] if width > depth else [left]
    return box(0, 0, width, depth, eaves) | {
        "roof": face(ROOF, [a, b, *top]),
        "back roof": face(ROOF, [c, d, *top[::-1]]),
        "east roof": face(ROOF, [b, c, right]),
        "west roof": face(ROOF, [d, a, left]),
    }


def without(part: Part, *names: str) -> Part:
    return {name: polygon for name, polygon in part.items() if name not in names}


def flip(part: Part, *names: str) -> Part:
    return part | {name: part[name].flipped() for name in names}


def join(*parts: Part) -> Part:
    return {f"{i} {name}": p for i, part in enumerate(parts) for name, p in part.items()}


def move(part: Part, x: float = 0, y: float = 0, z: float = 0, turn: float = 0) -> Part:
    """Turn a part about the vertical through zero, in degrees, then shift it."""
    cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
    axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return {
        name: replace(p, rings=tuple(ring @ axes + (x, y, z) for ring in p.rings))
        for name, p in part.items()
    }


def nudge(part: Part, corner: Sequence[float], by: Sequence[float], *names: str) -> Part:
    """Shift one corner, in the named faces or else in all."""

    def shifted(polygon: Polygon) -> Polygon:
        rings = (
            ring + np.isclose(ring, corner).all(axis=1, keepdims=True) * np.array(by)
            for ring in polygon.rings
        )
        return replace(polygon, rings=tuple(rings))

    return part | {name: shifted(part[name]) for name in names or part}
