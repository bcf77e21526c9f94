"""Broken buildings, each of which needs one idea of the carving."""

from dataclasses import replace

import numpy as np

from citymend.model import labels
from tests.buildings import box, polygon, prism

U_PLAN = [(0, 0), (9, 0), (9, 6), (6, 6), (6, 2), (3, 2), (3, 6), (0, 6)]
YARD = [(3, 3), (3, 6), (6, 6), (6, 3)]


def with_hole(face, ring):
    return replace(face, rings=(*face.rings, np.array(ring, float)))


def box_with_holes():
    """4 x 3 x 2, with a hole in the roof and one in the south wall."""
    ground, roof, south, *rest = box()
    roof = with_hole(roof, [(1, 1, 2), (1, 2, 2), (3, 2, 2), (3, 1, 2)])
    south = with_hole(south, [(1, 0, 0.5), (1, 0, 1.5), (2, 0, 1.5), (2, 0, 0.5)])
    return [ground, roof, south, *rest]


def u_shape():
    """126 cubic metres, with no floor."""
    return prism(U_PLAN)[1:]


def tube():
    """216 cubic metres around a courtyard, with no floor."""
    return prism([(0, 0), (9, 0), (9, 9), (0, 9)], holes=[YARD])[1:]


def box_with_fin():
    """A closed box, and a canopy that is drawn from both sides."""
    fin = polygon([(4, 0, 1), (6, 0, 1), (6, 3, 1), (4, 3, 1)], label=labels.ROOF)
    return [*box(), fin, fin.flipped()]


def boxes_on_an_edge():
    return box((0, 0, 0), (2, 2, 2)) + box((2, 2, 0), (4, 4, 2))


def boxes_on_a_vertex():
    return box((0, 0, 0), (2, 2, 2)) + box((2, 2, 2), (4, 4, 4))


def box_with_a_needle():
    """A box with no floor, whose roof has a triangle 2.5 mm wide split off."""
    _, _, *walls = box()
    a, b, c, d, near = (0, 0, 2), (4, 0, 2), (4, 3, 2), (0, 3, 2), (4, 0.0025, 2)
    return [polygon([a, b, near]), polygon([a, near, c, d]), *walls]


def box_with_a_porch():
    """30 cubic metres, with no floors. The porch reaches as far indoors as out."""
    return box()[1:] + box((1, -2, 0), (3, 2, 1.5))[1:]


def block_with_a_bent_hole():
    """An L-shaped block of 36 cubic metres that lacks the two walls of its inner corner."""
    faces = prism([(0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)])
    return faces[:4] + faces[6:]


def terraced_house():
    """A house with a low annex and no party walls; 5 x (8 x 9 + 4 x 3) cubic metres."""
    section = [(0, 0), (12, 0), (12, 3), (8, 3), (8, 9), (0, 9)]
    names = [labels.GROUND, labels.WALL, labels.ROOF, labels.WALL, labels.ROOF, labels.WALL]
    return [
        polygon([(ax, 0, az), (ax, 5, az), (bx, 5, bz), (bx, 0, bz)], label=name)
        for (ax, az), (bx, bz), name in zip(section, section[1:] + section[:1], names, strict=True)
    ]


def box_with_overhang():
    ground, _, *walls = box()
    roof = polygon([(-1, -1, 2), (5, -1, 2), (5, 4, 2), (-1, 4, 2)], label=labels.ROOF)
    return [ground, roof, *walls]


def two_readings():
    """A block that lacks its roof and two walls, so that nothing tells where its top corner was."""
    ground, _, south, east, _, _ = box((0, 0, 0), (8, 6, 5))
    low = polygon([(0, 6, 0), (0, 0, 0), (0, 0, 5), (0, 6, 2)], label=labels.WALL)
    return [ground, south, east, low]
