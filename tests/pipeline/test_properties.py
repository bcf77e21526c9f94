"""Seeded damage to valid buildings is undone."""

from dataclasses import replace

import numpy as np
import pytest

from citymend.model.frame import Frame
from citymend.pipeline.repair import repair_unit
from tests.buildings import house, prism, unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import repaired, volume

GRID = Frame(step=np.full(3, 0.001))


def moved(face, function):
    return replace(face, rings=tuple(GRID.snap(function(ring)) for ring in face.rings))


def building(rng):
    kind = rng.integers(4)
    if kind == 0:
        faces = house(*rng.uniform((5, 6, 3, 6), (9, 14, 5, 8)))
    elif kind == 1:
        faces = prism(shapes.U_PLAN, 0, rng.uniform(3, 9))
    elif kind == 2:
        faces = prism([(0, 0), (9, 0), (9, 9), (0, 9)], 0, rng.uniform(3, 9), [shapes.YARD])
    else:
        turns, radii = np.arange(7) * 2 * np.pi / 7, rng.uniform(4, 8, 7)
        faces = prism(list(zip(radii * np.cos(turns), radii * np.sin(turns), strict=True)), 0, 6)
    cos, sin = np.cos(angle := rng.uniform(0, 6.28)), np.sin(angle)
    return [moved(face, lambda r: r @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) for face in faces]


def removed(faces, rng):
    gone = rng.choice(len(faces), 2, replace=False)
    return [face for index, face in enumerate(faces) if index not in gone]


def flipped(faces, rng):
    return [faces[0].flipped()] + [f.flipped() if rng.random() < 0.4 else f for f in faces[1:]]


def doubled(faces, rng):
    return [*faces, faces[rng.integers(len(faces))], faces[rng.integers(len(faces))].flipped()]


def pushed(faces, rng):
    """One face grows in its plane, through its neighbours."""
    index = rng.choice([i for i, face in enumerate(faces) if len(face.rings[0]) <= 5])
    centre = faces[index].rings[0].mean(axis=0)
    grown = moved(faces[index], lambda ring: centre + 1.2 * (ring - centre))
    return [*faces[:index], grown, *faces[index + 1 :]]


def shaken(faces, rng):
    return [moved(face, lambda r: r + rng.uniform(-0.004, 0.004, r.shape)) for face in faces]


def everything(faces, rng):
    return shaken(doubled(flipped(pushed(faces, rng), rng), rng)[1:], rng)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("damage", [removed, flipped, doubled, pushed, shaken, everything])
def test_the_volume_comes_back_and_stays(damage, seed):
    rng = np.random.default_rng(seed)
    faces = building(rng)
    unit = unit_of(damage(faces, rng), frame=GRID)
    outcome = repaired(unit, volume(faces), rel=0.01)
    assert repair_unit(replace(unit, shape=outcome.shape, declared="Solid")).status == "valid"
