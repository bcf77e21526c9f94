"""Random solids at the edge of validity, such as a repair makes."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from citymend.model.shape import Shape
from tests.buildings import box, polygon, prism


def moved(polygons, move):
    return [replace(p, rings=tuple(move(ring) for ring in p.rings)) for p in polygons]


def tiny(random):
    """A length from a hundredth of a micrometre to a centimetre, either sign, or zero."""
    return random.choice([0, 1, 1, 1, -1]) * 10 ** random.uniform(-8, -2)


def ragged(random):
    """A sloping roof over an outline with short edges and collinear vertices."""
    corners = np.array([(0, 0), (9, 0), (9, 4), (5, 4), (5, 7), (0, 7)]) * random.uniform(0.02, 3)
    outline = []
    for a, b in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        stops = np.cumsum(10 ** random.uniform(-2.8, -0.6, random.integers(0, 4)))
        outline += [a, *(a + (b - a) * stop + tiny(random) for stop in stops)]
    slope = np.append(random.uniform(0, 1, 2), 1)
    return [moved(prism(outline), lambda r: np.c_[r[:, :2], (r @ slope) * (r[:, 2] > 0)])]


def necked(random):
    """A notch or a courtyard that all but reaches a wall."""
    tip = (random.uniform(1, 3), tiny(random))
    if random.random() < 0.5:
        return [prism([(0, 0), (4, 0), (4, 3), tip, (0, 3)])]
    return [prism([(0, 0), (4, 0), (4, 3), (0, 3)], holes=[[tip, (1, 2), (3, 2)]])]


def pinched(random):
    """Two corners of one outline that are opened by a few millimetres."""
    gap = random.uniform(0, 0.002)
    near, far = (2 + gap, 2 - gap), (2 - gap, 2 + gap)
    return [prism([(0, 0), (2, 0), near, (4, 2), (4, 4), (2, 4), far, (0, 2)])]


def strip(random):
    """A box a few millimetres wide, whose polygons are bent."""
    shell = box(high=10 ** random.uniform((-2.7, -2.5, -2.5), (-1.5, 1, 1)))
    noise = random.normal(size=(2, 2, 2, 3)) * 10 ** random.uniform(-4, -2.5)
    return [moved(shell, lambda ring: ring + noise[tuple((ring > 0).T.astype(int))])]


def twisted(random):
    """Rectangles bent so that their diagonals tie, and a dent from below that nearly meets one."""
    size, twist = 10 ** random.uniform(-1.5, 0.5), random.uniform(0, 0.0105)
    plan = np.array([(0, 0), (1, 0), (1, 0.7), (0, 0.7)]) * size
    top = np.c_[plan, 1 + twist * np.array([1, -1, 1, -1])]
    base = np.c_[plan, np.zeros(4)]
    apex = (*(plan[2] * random.uniform(0.3, 0.7, 2)), 1 + twist * random.uniform(-2, 1))
    walls = [polygon([base[i - 1], base[i], top[i], top[i - 1]]) for i in range(4)]
    return [[polygon(top), *walls, *(polygon([base[i], base[i - 1], apex]) for i in range(4))]]


def slivers(random):
    """Triangles with almost no height, and corners pushed a little out of place."""
    points = random.random((6, 3)) * 10 ** random.uniform(-1, 1.5)
    for _ in range(3):
        a, b = points[ConvexHull(points).simplices[0, :2]]
        extra = a + (b - a) * random.random() + random.normal(size=3) * tiny(random)
        points = np.vstack([extra, points])
    hull = ConvexHull(points)
    shaken = points + random.normal(size=points.shape) * tiny(random)
    shell = []
    for corners, plane in zip(hull.simplices, hull.equations, strict=True):
        a, b, c = points[corners]
        shell.append(
            polygon(shaken[corners][:: 1 if np.cross(b - a, c - a) @ plane[:3] > 0 else -1])
        )
    return [shell]


def folded(random):
    """A wedge so sharp that its two sides nearly lie on each other."""
    a, b, c = (0, 0, 0), (random.uniform(1, 20), 0, 0), (1, 3, 0)
    d = (*random.uniform(-1, 3, 2), tiny(random))
    return [[polygon(ring) for ring in ([a, c, b], [a, b, d], [b, c, d], [c, a, d])]]


def hollow(random):
    """A void that all but reaches the roof, with a corner, an edge or a face."""
    tops = np.where(np.arange(3) < random.integers(1, 4), 2 - tiny(random), 1.5)
    a, b, c = np.c_[[(1, 1), (3, 1), (2, 2)], tops]
    d = (2, 1.5, 0.5)
    return [box(), [polygon(ring) for ring in ([a, c, b], [a, b, d], [b, c, d], [c, a, d])]]


def patched(random):
    """A roof of merged cells, whose inner rings touch, with collinear vertices all along."""
    cells = np.array([shapely.box(x, y, x + 1, y + 1) for x in range(5) for y in range(5)])
    chosen = random.random(25) < 0.7
    roof = [
        polygon(*[[(x, y, 3) for x, y in ring.coords[:-1]] for ring in shapely.get_rings(part)])
        for group in (cells[chosen], cells[~chosen])
        for part in shapely.get_parts(shapely.orient_polygons(shapely.union_all(group)))
    ]
    ground, _, *walls = prism(shapely.box(0, 0, 5, 5).segmentize(1).exterior.coords[:-1])
    shell, scale = [ground, *roof, *walls], 10 ** random.uniform(-2.3, 0.5, 3)
    return [moved([shell[i] for i in random.permutation(len(shell))], lambda ring: ring * scale)]


def lumpy(random):
    """Shaken cubes with tunnels and pinches, as triangles in any order."""
    filled = np.pad(random.random((3, 3, 3)) < 0.9, 1)
    noise = random.normal(size=(5, 5, 5, 3)) * 10 ** random.uniform(-4, -0.5)
    steps = [(0, 0, -1), (0, 0, 1), (0, -1, 0), (1, 0, 0), (0, 1, 0), (-1, 0, 0)]
    shell = [
        polygon(face.rings[0][half])
        for cell in np.argwhere(filled)
        for step, face in zip(steps, box(cell, cell + 1), strict=True)
        if not filled[tuple(cell + step)]
        for half in ([0, 1, 2], [0, 2, 3])
    ]
    shell = [shell[i] for i in random.permutation(len(shell))]
    return [moved(shell, lambda ring: ring + noise[tuple(ring.T.astype(int))])]


KINDS = (ragged, necked, pinched, strip, twisted, slivers, folded, hollow, patched, lumpy)


def edge_case(kind, random):
    """A solid of one kind, turned at random, on a coarse grid, a fine one or none."""
    shells = kind(random)
    angles = random.uniform(0, 360, 3) * [(0, 0, 0), (0, 0, 1), (1, 1, 1)][random.integers(3)]
    turn, shift = Rotation.from_euler("xyz", angles, degrees=True), random.uniform(0, 50, 3)
    step = random.choice([1e-3, 1e-3, 1e-5, 1e-12])

    def place(ring):
        return np.rint((turn.apply(ring) + shift) / step) * step

    return Shape((tuple(tuple(moved(shell, place)) for shell in shells),))
