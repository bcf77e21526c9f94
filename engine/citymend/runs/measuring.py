"""Gather the measures of a run's units on disk, and give them back with their shared walls."""

import math
import pickle
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from citymend.formats.coordinates import CoordinateSystem
from citymend.model import labels
from citymend.model.errors import CitymendError
from citymend.model.measures import Measures
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.map_frames import MapFrames
from citymend.reports.measure_rows import MeasuredUnit
from citymend.runs.dispatch import LocalBackend, Lookup
from citymend.runs.job import Job
from citymend.runs.neighbours import Contacts, Neighbours
from citymend.runs.observer import Observer
from citymend.runs.plan import Plan
from citymend.runs.run import Run
from citymend.runs.workers import WorkerLost, Workers

_NO_CORNERS = np.empty((0, 3, 3))
_SELECTION = "Only the chosen units count as neighbours, so walls against others are not shared."
_STRETCHED = "{} stretches lengths here, so the measures were scaled to those on the ground."


class Measuring:
    """The measures of one run. Memory does not grow with the number of units.

    Args:
        note: takes a sentence on anything that had to be assumed.
        shapes: keep the units' geometry, for a map.
        surfaces: find true north, for the surfaces' azimuths.

    Attributes:
        frames: places the units on one map.
    """

    def __init__(
        self, job: Job, note: Callable[[str], None], shapes: bool = False, surfaces: bool = False
    ) -> None:
        self.frames, self._job, self._note = MapFrames(job.reading.to_crs, note), job, note
        self._shapes, self._surfaces, self._stretched = shapes, surfaces, False
        with _scratch_errors():
            self._units, self._neighbours = tempfile.TemporaryFile(), Neighbours()  # noqa: SIM115
        if job.reading.ids or job.reading.bbox:
            note(_SELECTION)

    def add(
        self, unit: Unit, outcome: Outcome, system: CoordinateSystem, file: str | None = None
    ) -> None:
        """Add a unit whose outcome has its measures. Raises CitymendError."""
        measures, north, scale = outcome.measures, 0.0, 1.0
        if measures and len(measures.corners):
            if self._surfaces:
                north = math.degrees(math.atan2(*system.true_north(measures.frame)))
            scale = system.ground_scale(measures.frame)
            measures = replace(measures, frame=self.frames.of(system, measures.frame))
        else:
            measures = None
        if scale != 1 and not self._stretched:
            self._stretched = True
            self._note(_STRETCHED.format(system.name))
        keys = {"id": unit.id, "parent": unit.parent, "lod": unit.lod, "status": outcome.status}
        keys |= {"reason": _reason(outcome, measures)} | ({"file": file} if file else {})
        shape = (outcome.shape or unit.shape) if self._shapes else None
        with _scratch_errors():
            self._neighbours.add(unit.lod, measures)
            light = measures and replace(measures, corners=_NO_CORNERS)
            pickle.dump((MeasuredUnit(keys, light, north, shape), scale), self._units)

    def add_files(
        self,
        plan: Plan,
        workers: Workers,
        on_unit: Callable[[Unit, Outcome], None] = lambda *_: None,
        known: Lookup | None = None,
    ) -> None:
        """Repair and add the units of all files. The arguments are as for `run_file`."""
        add, tell = self.add, self._note

        class Listener(Observer):
            needs_shapes = self._shapes

            def unit(self, source: Path, unit: Unit, outcome: Outcome, _: object = None) -> None:
                add(unit, outcome, self.system_of(unit), source.as_posix() if plan.many else None)
                on_unit(unit, outcome)

            def note(self, sentence: str) -> None:
                tell(sentence)

            def failed(self, source: Path, error: CitymendError) -> None:
                raise error

        with closing(LocalBackend(workers)) as backend:
            Run(plan, self._job, Listener(), known).execute(backend)

    def units(self, workers: Workers, patches: bool = False) -> Iterator[MeasuredUnit]:
        """The units in the order in which they were added. Call it when all are."""
        self._units.seek(0)
        with _scratch_errors(), closing(self._neighbours.contacts(workers, patches)) as results:
            for contacts in results:
                unit, scale = pickle.load(self._units)
                if isinstance(contacts, WorkerLost):
                    unit.keys["reason"] = f"Its shared walls are not known: the worker {contacts}."
                else:
                    unit = _with_contacts(unit, contacts)
                yield unit if scale == 1 else _on_the_ground(unit, scale)

    def close(self) -> None:
        self._units.close()
        self._neighbours.close()


def _with_contacts(unit: MeasuredUnit, contacts: Contacts | None) -> MeasuredUnit:
    own = unit.measures
    if own is None or contacts is None:
        return replace(unit, shared=np.zeros(len(own.areas) if own else 0))
    shared = np.minimum(np.bincount(own.owners, contacts.areas, len(own.areas)), own.areas)
    patches = None
    if contacts.patches:
        is_wall = np.array([label == labels.WALL for label in own.labels])
        patches = contacts.patches[0][is_wall[own.owners[contacts.patches[1]]]]
    return replace(unit, shared=shared, patches=patches)


def _reason(outcome: Outcome, measures: Measures | None) -> str | None:
    """Why a unit has no measures."""
    if outcome.reason or (measures and measures.totals):
        return outcome.reason
    if outcome.shape and not outcome.shape.polygons and outcome.change:
        return f"It is {outcome.change.actions[-1]}."
    return " ".join(outcome.notes) or "It has no surface to measure."


def _on_the_ground(unit: MeasuredUnit, scale: float) -> MeasuredUnit:
    """The measures as they are where a metre in plan is `scale` metres on the ground."""
    own = unit.measures
    if own is None:
        return unit
    normals = own.normals * [scale, scale, scale**2]
    factors = np.linalg.norm(normals, axis=1)
    in_plan = ("volume", "volume_min", "volume_max", "footprint_area")
    totals = {k: v * scale**2 if k in in_plan else v for k, v in own.totals.items()}
    normals /= np.maximum(factors, 1e-30)[:, None]
    return replace(
        unit,
        measures=replace(own, totals=totals, areas=own.areas * factors, normals=normals),
        shared=None if unit.shared is None else unit.shared * factors,
    )


@contextmanager
def _scratch_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        raise CitymendError(f"The temporary folder cannot hold the measures ({error}).") from None
