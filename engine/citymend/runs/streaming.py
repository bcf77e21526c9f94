"""Stream CityJSONSeq from standard input to standard output, each line as soon as it is done."""

import re
import sys
from collections.abc import Iterator
from io import BufferedReader
from typing import IO, cast

from citymend.formats.notes import no_units
from citymend.formats.output import STANDARD, atomic
from citymend.model.errors import CitymendError
from citymend.runs.dispatch import Backend, BuildingEntry, Marker, building_entries, dispatch
from citymend.runs.job import Job
from citymend.runs.merged_parts import with_merge_details
from citymend.runs.observer import Observer
from citymend.runs.plan import Plan, Transfer
from citymend.runs.selection import UnitSelector

_HEADER = re.compile(rb'[^\n{]{0,4}\{[^\n]*"CityObjects"\s*:\s*\{\s*\}')
_PAUSE = 0.05  # seconds without input after which the lines in hand are sent off


def can_stream(plan: Plan) -> bool:
    """Whether a plan can be streamed. Other input on a pipe goes through a temporary file."""
    if plan.transfers != (Transfer(STANDARD, STANDARD),):
        return False
    return isinstance(sys.stdin.buffer, BufferedReader) and bool(
        _HEADER.match(sys.stdin.buffer.peek())
    )


def run_stream(job: Job, backend: Backend, observer: Observer) -> None:
    """Repair or generalize the stream. Raises CitymendError."""
    from citymend.formats.cityjson.sequence import FeatureStream

    lines, selection = _LineReader(cast(BufferedReader, sys.stdin.buffer)), UnitSelector(job)
    stream = FeatureStream(cast(IO[bytes], lines), job.read_options)

    def entries() -> Iterator[BuildingEntry | Marker]:
        for feature in stream:
            yield from building_entries(selection.units(feature.units))
            yield Marker(feature)
            while not lines.is_ready():
                yield Marker(None, ends=True)

    buildings = []
    for entry in dispatch(entries(), job, backend):
        if isinstance(entry, BuildingEntry):
            buildings.append(entry)
        elif isinstance(entry, Marker) and (feature := entry.value):
            shapes, observer.system_of = {}, feature.system_of
            for building in buildings:
                for unit, outcome, details in with_merge_details(
                    building.units, building.outcomes or (), feature.relatives
                ):
                    observer.unit(STANDARD, unit, selection.annotate(unit, outcome), details)
                    if outcome.status == "repaired" and outcome.shape:
                        shapes[unit.key] = outcome.shape
            changes, added = ({}, shapes) if job.action == "generalize" else (shapes, {})
            with atomic(STANDARD) as output:
                output.write(feature.render(changes, added))
            buildings = []
    if stream.other_geometry and not job.selects_units:
        raise CitymendError(f"standard input: {no_units(sorted(stream.other_geometry))}.")
    for sentence in (*stream.notes, *selection.notes()):
        observer.note(sentence)


class _LineReader:
    """Reads lines, and can tell whether the next would have to be waited for."""

    def __init__(self, file: BufferedReader) -> None:
        self._file, self._held, self._at = file, b"", 0

    def readline(self, size: int) -> bytes:
        """Up to the end of the line, or of what has arrived."""
        if self._at == len(self._held):
            self._held, self._at = self._file.read1(size), 0
        start, self._at = self._at, self._held.find(b"\n", self._at) + 1 or len(self._held)
        return self._held[start : self._at]

    def is_ready(self) -> bool:
        """Whether more has arrived, or does within a short pause. The end counts as more."""
        return self._at < len(self._held) or _can_read(self._file, _PAUSE)


if sys.platform == "win32":
    import ctypes
    import msvcrt
    import time

    def _can_read(file: BufferedReader, seconds: float) -> bool:
        """There `select` takes only sockets. Peeking fails at the end, and for a plain file."""
        pipe, size = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno())), ctypes.c_ulong()
        peek, end = ctypes.windll.kernel32.PeekNamedPipe, time.monotonic() + seconds
        while peek(pipe, None, 0, None, ctypes.byref(size), None) and not size.value:
            if time.monotonic() > end:
                return False
            time.sleep(0.001)
        return True

else:
    import select

    def _can_read(file: BufferedReader, seconds: float) -> bool:
        return bool(select.select([file], [], [], seconds)[0])
