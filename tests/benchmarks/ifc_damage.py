"""Remove, shift and reclass elements of the shared IFC models at random, and judge the envelopes.

Run as `python -m tests.benchmarks.ifc_damage [TRIALS [SEED [NAME ...]]]`. Each trial damages one
to four elements, chosen by their area, as small ones seldom matter. An envelope is right if its
volume is within 5% of the undamaged one's. The exit status is 1 if any is wrong.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from citymend.bim.envelope.barriers import Barriers, simplified
from citymend.bim.envelope.export import buildings_of
from citymend.bim.envelope.project import read_project
from citymend.bim.task import IfcTask
from tests.shared import SHARED

MODELS = ("open-house", "duplex", "large-building", "fzk-haus")
ROLES = (None, "fitting", "structure", "wall", "slab", "roof", "door", "window", "space")


def remove(element, rng):
    return replace(element, role=None), "removed"


def shift(element, rng):
    matrix, way = np.eye(4), rng.normal(size=3)
    matrix[:3, 3] = way / np.linalg.norm(way) * (metres := rng.choice([0.02, 0.1, 0.3, 1.0]))
    return element.moved(matrix), f"shifted by {metres} m"


def reclass(element, rng):
    role = ROLES[rng.integers(len(ROLES))]
    return replace(element, role=role), f"made {role}"


def outcomes(project, elements, task):
    project = replace(project, barriers=simplified(elements))
    return [result.outcome for result, _ in buildings_of(project, project.place, task)]


def verdict(found, truth):
    """Each written building must be a true one, and none may be missing without a word."""
    written = [outcome.change.volume for outcome in found if outcome.status == "repaired"]
    if any(min(abs(volume / true - 1) for true in truth) > 0.05 for volume in written):
        return "wrong"
    return "wrong" if len(found) < len(truth) else "held" if len(written) < len(found) else "right"


def main(trials=10, seed=0, *names):
    wrong = 0
    for name in names or MODELS:
        task, counts = IfcTask(SHARED / "data/ifc" / f"{name}.ifc", 120), Counter()
        project = read_project(task)
        whole = project.model.elements
        truth = [outcome.change.volume for outcome in outcomes(project, whole, task)]
        barriers = Barriers(whole)
        weights = np.bincount(barriers.owners, barriers.areas, len(whole))
        weights *= [element.role not in ("space", "fitting") for element in whole]
        for trial in range(int(trials)):
            rng, elements, done = np.random.default_rng([int(seed), trial]), list(whole), []
            damage = (remove, shift, reclass)[trial % 3]
            for k in rng.choice(len(whole), rng.integers(1, 5), False, weights / weights.sum()):
                elements[k], what = damage(whole[k], rng)
                done.append(f"{whole[k].kind} #{whole[k].number} {what}")
            found = outcomes(project, elements, task)
            counts[word := verdict(found, truth)] += 1
            if word != "right":
                told = [outcome.reason or f"{outcome.change.volume:.0f} m³" for outcome in found]
                print(f"  {trial} {word}: {', '.join(done)}\n      {' | '.join(told)}", flush=True)
        print(f"{name} ({' + '.join(f'{v:.0f}' for v in truth)} m³): {dict(counts)}", flush=True)
        wrong += counts["wrong"]
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
