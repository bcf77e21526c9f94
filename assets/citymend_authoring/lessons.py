"""The lessons' buildings. Their words and results are in `citymend_assets/lessons/lessons.toml`."""

import math
from dataclasses import replace
from itertools import pairwise

from citymend.model.labels import GROUND, ROOF, WALL
from citymend_authoring.parts import (
    Part,
    Ring,
    box,
    face,
    flip,
    gabled,
    hipped,
    join,
    move,
    nudge,
    prism,
    rectangle,
    without,
)


def pierce(part: Part, name: str, *holes: Ring) -> Part:
    rings = (*part[name].rings, *face(None, *holes).rings)
    return part | {name: replace(part[name], rings=rings)}


def window(left: float, low: float, right: float, high: float) -> Ring:
    """A hole for a south wall at y = 0."""
    return [(x, 0, z) for x, z in rectangle(left, low, right, high)[::-1]]


def skylight(x0: float, y0: float, x1: float, y1: float, height: float) -> Ring:
    return [(x, y, height) for x, y in rectangle(x0, y0, x1, y1)[::-1]]


def box_with_holes() -> Part:
    part = pierce(box(0, 0, 8, 6, 5), "south", window(1, 1.5, 3, 3.5), window(5, 1.5, 7, 3.5))
    part = pierce(part, "east", [(8, y, z) for y, _, z in window(1.5, 1, 4.5, 4)])
    return pierce(part, "roof", skylight(2.5, 2, 5.5, 4, 5))


def u_shape() -> Part:
    plan = [(0, 0), (4, 0), (4, 6), (9, 6), (9, 0), (13, 0), (13, 10), (0, 10)]
    return pierce(without(prism(plan, 0, 5), "ground"), "roof", skylight(1, 7, 12, 9, 5))


def courtyard() -> Part:
    """No floor, and of the roof only a strip along each parapet."""
    block = prism(rectangle(0, 0, 16, 14), 0, 5, [rectangle(5, 5, 11, 9)[::-1]])
    return without(block, "ground") | {
        "roof": face(ROOF, skylight(0, 0, 16, 14, 5)[::-1], skylight(1, 1, 15, 13, 5)),
        "inner roof": face(ROOF, skylight(4, 4, 12, 10, 5)[::-1], skylight(5, 5, 11, 9, 5)),
    }


def torus() -> Part:
    """A ring of eight gabled houses, with a hole across a wall and two roofs."""
    section = [(8, 0), (8, 2.5), (6, 4.5), (4, 2.5), (4, 0), (8, 0)]
    part = {}
    for i in range(8):
        for j, (low, high) in enumerate(pairwise(section)):
            corners = zip((i, i + 1, i + 1, i), (low, low, high, high), strict=True)
            ring = [
                (r * math.cos(k * math.pi / 4), r * math.sin(k * math.pi / 4), z)
                for k, (r, z) in corners
            ]
            part[f"{i}.{j}"] = face((WALL, ROOF, ROOF, WALL, GROUND)[j], ring)
    return without(part, "5.1", "6.0", "6.1")


def dangling_face() -> Part:
    garden_wall = face(WALL, [(9, 0, 2.5), (12, 0, 2.5), (12, 0, 0), (9, 0, 0)])
    return gabled(9, 6, 4, 6.5) | {"garden wall": garden_wall}


def complex_edge() -> Part:
    return join(box(0, 0, 5, 5, 4), box(5, 5, 9, 9, 4))


def singular_vertex() -> Part:
    return join(box(0, 0, 4, 4, 3), box(4, 4, 7, 7, 6, 3))


def crossing_parts() -> Part:
    wing = move(gabled(7, 4, 4, 5.5), 9, -3, turn=90)
    return join(without(gabled(12, 6, 4, 7), "ground"), without(wing, "ground"))


def sliver() -> Part:
    """A crack 2 mm wide runs from a window round the corner, and a sliver is its sill."""
    low, high = 2.5, 2.502
    outline = [(0, 0), (8, 0), (8, low), (6, low), (6, 1), (2, 1), (2, 4), (6, 4), (6, high)]
    south = [(x, 0, z) for x, z in (*outline, (8, high), (8, 5), (0, 5))]
    east = [(8, y, z) for y, z in (*rectangle(0, 0, 6, 5), (0, high), (3, low), (0, low))]
    sill = face(WALL, [(2, 0, 1), (4, -0.04, 1), (6, 0, 1)])
    return box(0, 0, 8, 6, 5) | {"south": face(WALL, south), "east": face(WALL, east), "sill": sill}


def validation() -> Part:
    """One fault of a ring, one of a polygon, and two of the shell."""
    house = flip(without(gabled(12, 8, 4, 7), "east"), "south")
    twice = house["west"].rings[0][[0, 0, 1, 2, 3, 4]].tolist()
    return nudge(house | {"west": face(WALL, twice)}, (0, 0, 4), (0, 0, 0.5))


def decomposition() -> Part:
    """A porch pushed into a wall, a roof that is there twice, and a crack 2 mm wide."""
    house = nudge(gabled(10, 7, 4.5, 7), (10, 0, 4.5), (0.002, 0, 0), "east")
    return join(house | {"again": house["roof"]}, box(3, -2.5, 6, 2, 3))


def local_repair() -> Part:
    house = flip(without(hipped(11, 8, 4, 7), "roof"), "east")
    fence = face(WALL, [(-4, 0, 0), (0, 0, 0), (0, 0, 1.5), (-4, 0, 1.5)])
    return house | {"inner wall": box(6, 0, 7, 8, 4)["west"], "fence": fence}


def graph_cut() -> Part:
    return join(gabled(8, 7, 4.5, 7), box(8, -4, 12, 0, 3))


def kinetic() -> Part:
    """An L-shaped block whose walls and roof stop short of each other."""
    block = prism([(0, 0), (6, 0), (6, 5), (12, 5), (12, 10), (0, 10)], 0, 5)
    inset = [(0.4, 0.4), (5.6, 0.4), (5.6, 5.4), (11.6, 5.4), (11.6, 9.6), (0.4, 9.6)]
    for name, wall in without(block, "ground", "roof").items():
        ring = wall.rings[0]
        block[name] = face(WALL, (ring.mean(axis=0) + (ring - ring.mean(axis=0)) * 0.88).tolist())
    return block | {"roof": prism(inset, 0, 5)["roof"]}


def semantics() -> Part:
    """A house with a bay, and with no floor, window or roof. The bay is open above and below."""
    house = pierce(box(0, 0, 9, 7, 8), "south", window(3, 3, 7, 5), window(1, 0.5, 2, 2.5))
    bay = without(box(3, -2, 7, 0, 5, 3), "north", "ground", "roof")
    return join(without(house, "ground", "roof"), bay)


def buildings() -> dict[str, Part]:
    """By the name of the lesson."""
    makers = (
        validation,
        decomposition,
        local_repair,
        graph_cut,
        kinetic,
        semantics,
        box_with_holes,
        u_shape,
        courtyard,
        sliver,
        crossing_parts,
        dangling_face,
        complex_edge,
        singular_vertex,
        torus,
    )
    return {make.__name__.replace("_", "-"): make() for make in makers}
