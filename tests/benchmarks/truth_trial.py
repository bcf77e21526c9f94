"""Breaks valid buildings, repairs them, and counts the right, the wrong and the held.

python -m tests.benchmarks.truth_trial [--seeds N...] [--more] [--cities FILE...] [--keep FOLDER]

It runs the shared truth trial. With --more, the kinds of damage are those below instead.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.shared import SHARED

STANDARD = ("bavaria.gml", "berlin-citygml3.gml", "den-haag.gml", "leiden-b.city.json", "nrw.gml")


def rises(shell):
    """The z of each polygon's unit normal."""
    rings = [polygon.rings[0] - polygon.rings[0][0] for polygon in shell]
    normals = np.array([np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0) for ring in rings])
    return normals[:, 2] / (np.linalg.norm(normals, axis=1) + 1e-12)


def only(shell, kept):
    return [polygon for polygon, stays in zip(shell, kept, strict=True) if stays]


def mapped(polygon, move):
    return replace(polygon, rings=[move(ring) for ring in polygon.rings])


def open_corner(shell, rng):
    """All the faces at one corner of the floor are gone."""
    points = np.vstack([polygon.rings[0] for polygon in shell])
    corner = rng.choice(points[points[:, 2] < points[:, 2].min() + 0.01])
    return only(shell, [np.abs(p.rings[0] - corner).max(axis=1).min() > 0.002 for p in shell])


def no_walls(shell, rng):
    """A footprint and a roof, with nothing between them."""
    return only(shell, np.abs(rises(shell)) > 0.05)


def sunk_walls(shell, rng):
    """The walls go half a metre into the earth, past the floor, and one is missing."""
    ground, walls = min(p.rings[0][:, 2].min() for p in shell), np.abs(rises(shell)) < 0.05
    gone = rng.choice(np.flatnonzero(walls))

    def sink(ring):
        return ring - np.outer(ring[:, 2] < ground + 0.01, [0, 0, 0.5])

    sunk = [mapped(p, sink) if wall else p for p, wall in zip(shell, walls, strict=True)]
    return only(sunk, np.arange(len(shell)) != gone)


def eaves(shell, rng):
    """Every roof face sticks out by a twentieth of its size, and there is no floor."""

    def grow(ring):
        return ring.mean(axis=0) + 1.05 * (ring - ring.mean(axis=0))

    up = rises(shell)
    grown = [mapped(p, grow) if rise > 0.05 else p for p, rise in zip(shell, up, strict=True)]
    return only(grown, up > -0.99)


def lifted_roof(shell, rng):
    """The roof floats 4 cm over the walls, as where they come from two surveys."""
    lifted = [mapped(polygon, lambda ring: np.add(ring, [0, 0, 0.04])) for polygon in shell]
    return [b if rise > 0.05 else a for a, b, rise in zip(shell, lifted, rises(shell), strict=True)]


def wrong_labels(shell, rng):
    """The labels are shuffled, the floor is gone, and so is a wall."""
    labels, up = rng.permutation([polygon.label or "" for polygon in shell]), rises(shell)
    shuffled = [replace(p, label=str(name) or None) for p, name in zip(shell, labels, strict=True)]
    gone = rng.choice(np.flatnonzero(np.abs(up) < 0.05))
    return only(shuffled, (up > -0.99) & (np.arange(len(shell)) != gone))


def inside_out(shell, rng):
    """Every face looks inward, and two are missing."""
    turned = [mapped(polygon, lambda ring: ring[::-1]) for polygon in shell]
    return only(turned, rng.permutation(len(shell)) > 1)


def shaken(shell, rng):
    """Each corner of each face is off by up to 2 cm, on its own."""
    return [mapped(p, lambda ring: ring + rng.uniform(-0.02, 0.02, ring.shape)) for p in shell]


def twice(shell, rng):
    """The building is there twice, 2 cm apart, and each copy lacks a face."""
    copy = [mapped(polygon, lambda ring: np.add(ring, [0.02, 0.01, 0])) for polygon in shell]
    return [p for own in (shell, copy) for p in only(own, rng.permutation(len(shell)) > 0)]


MORE = (
    open_corner,
    no_walls,
    sunk_walls,
    eaves,
    lifted_roof,
    wrong_labels,
    inside_out,
    shaken,
    twice,
)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--more", action="store_true")
    parser.add_argument("--cities", type=Path, nargs="+", default=STANDARD)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    if not shutil.which("val3dity"):
        print("The truth trial needs val3dity on PATH.")
        return
    sys.dont_write_bytecode = True
    sys.path.append(str(SHARED / "judge"))
    import truth

    os.environ.setdefault("CITYMEND", str(Path(sys.executable).with_name("citymend")))
    cities = [SHARED / "data/cities" / name for name in arguments.cities]
    kinds = {"kinds": {damage.__name__: damage for damage in MORE}} if arguments.more else {}
    results, covered, widths = {}, [], []
    with tempfile.TemporaryDirectory() as scratch:
        for seed in arguments.seeds:
            folder = arguments.keep or Path(scratch)
            folder.mkdir(exist_ok=True)
            found = truth.trial(cities, folder, seed=seed, **kinds)
            volumes = true_volumes(folder / "truth.city.json")
            for name, result in found.items():
                results[seed, name] = result
                if span := result["outcome"] != "held" and result["record"].get("volume_range"):
                    covered.append(0.99 * span[0] <= volumes[name] <= 1.01 * span[1])
                    widths.append((span[1] - span[0]) / volumes[name])
    print(truth.table(results))
    print(f"true volume within volume_range, give or take 1%: {np.mean(covered):.1%}")
    print(f"median width of volume_range: {np.median(widths):.2%}")


def true_volumes(path):
    model = json.loads(path.read_text())
    vertices, volumes = np.array(model["vertices"]) / 1000, {}
    for name, building in model["CityObjects"].items():
        rings = [ring for polygon in building["geometry"][0]["boundaries"][0] for ring in polygon]
        local = [vertices[ring] - vertices[rings[0][0]] for ring in rings]
        volumes[name] = (
            sum(np.cross(r, np.roll(r, -1, axis=0)).sum(axis=0) @ r[0] for r in local) / 6
        )
    return volumes


if __name__ == "__main__":
    main()
