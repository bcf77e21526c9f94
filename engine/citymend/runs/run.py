"""A run over files. The next file is read while the last one's units are still being worked on."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path

from citymend.formats.crs import CoordinateError
from citymend.formats.document import Document
from citymend.formats.kinds import is_ifc
from citymend.formats.opening import open_document
from citymend.formats.output import remove_drafts
from citymend.formats.staging import as_written
from citymend.model.errors import CitymendError
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.map_frames import no_system
from citymend.runs.checkpoint import Checkpoint, CheckpointError, FileOutcomes
from citymend.runs.dispatch import (
    HEARTBEAT,
    Backend,
    BuildingEntry,
    Entry,
    FragmentEntry,
    LocalBackend,
    Lookup,
    Marker,
    building_entries,
    dispatch,
)
from citymend.runs.job import Job, for_units_alone
from citymend.runs.merged_parts import with_merge_details
from citymend.runs.observer import Observer
from citymend.runs.plan import Plan, Transfer
from citymend.runs.selection import UnitSelector
from citymend.runs.sources import file_hash, file_on_disk, file_size
from citymend.runs.workers import Workers


def run_file(
    source: Path,
    output: Path,
    job: Job,
    workers: Workers,
    on_unit: Callable[[Unit, Outcome], None] | None = None,
    known: Mapping[tuple[str, str], Outcome] | None = None,
) -> list[str]:
    """Write one file just as the command line does, and return its notes for the user.

    Args:
        on_unit: is told each outcome. An exception from it cancels the run.
        known: outcomes under this job's options and edits, by key, that need no second repair.
    """
    notes: list[str] = []

    class Listener(Observer):
        def unit(self, source: Path, unit: Unit, outcome: Outcome, details: object = None) -> None:
            if on_unit:
                on_unit(unit, outcome)

        def note(self, sentence: str) -> None:
            notes.append(sentence)

    alone = job.options == for_units_alone(job.options)
    recall = (lambda unit: known.get(unit.key)) if known and alone else None
    with closing(LocalBackend(workers)) as backend:
        Run(Plan((Transfer(source, output),)), job, Listener(), recall).execute(backend)
    return notes


@dataclass(slots=True)
class _OpenFile:
    """An input that is being read, worked on or written."""

    transfer: Transfer
    document: Document | None = None
    outcomes: FileOutcomes | None = None
    error: CitymendError | None = None
    units: int = 0
    is_ifc: bool = False


class Run:
    """Validates, repairs or generalizes the files of a plan.

    Attributes:
        checkpoint: where the outcomes wait until their file is written. `execute` opens it.
        hash_of: gives an input's SHA-256, and reads an archive once for all its models.
        resumable: whether running again could get further.
    """

    def __init__(
        self,
        plan: Plan,
        job: Job,
        observer: Observer,
        known: Lookup | None = None,
        ifc_time_limit: float | None = None,
    ) -> None:
        self._plan, self._job, self._observer, self._known = plan, job, observer, known
        self._ifc_time_limit = ifc_time_limit
        self.selection = UnitSelector(job)
        self.checkpoint: Checkpoint | None = None
        self.hash_of: Callable[[Path], str] = cache(file_hash)
        self._open: list[_OpenFile] = []
        self._expanding: deque[_OpenFile] = deque()  # those that `_expand_fragments` is not past
        self.resumable = False
        sizes = [file_size(transfer.source) for transfer in plan.transfers]
        starts, total = accumulate(sizes, initial=0), sum(sizes)
        self._spans = {  # the share of all input that comes before each file, and its own
            transfer: (start / total, size / total)
            for transfer, start, size in zip(plan.transfers, starts, sizes, strict=False)
        }

    def execute(self, backend: Backend, resume: bool = False) -> None:
        """Run the job. Raises CitymendError, unless the fault is that of one file among many."""
        if self._job.action != "validate" and not self._job.measures:
            self.checkpoint = Checkpoint(self._plan.checkpoint, self._job, resume)
            if resume and not self.checkpoint.found:
                self._observer.note("There was no stopped run to resume, so this one began anew.")
        try:
            self._process_plan(backend)
        except BaseException:
            self.resumable |= self._plan.many or not any(file.error for file in self._open)
            raise
        finally:
            if self.checkpoint and self.checkpoint.close(finished=not self.resumable):
                self._observer.note(
                    f"The work so far is kept in {self._plan.checkpoint}. "
                    "Add --resume to the same command to carry on."
                )
        for sentence in self.selection.notes():
            self._observer.note(sentence)

    def process(self, transfers: Sequence[Transfer], backend: Backend) -> None:
        """Read, work on and write some of the plan's files."""
        try:
            entries = self._entries(transfers)
            entries = dispatch(entries, self._job, backend, self._observer.needs_shapes)
            # The second pass is for the fragments that the workers gave back.
            self._consume(dispatch(self._expand_fragments(entries), self._job, backend))
        finally:
            for file in self._open:
                if file.document:
                    file.document.close()

    def _process_plan(self, backend: Backend) -> None:
        self.process(self._plan.transfers, backend)

    def _entries(self, transfers: Sequence[Transfer]) -> Iterator[Entry]:
        """Each file's contents, with markers of progress between them and one at its end.

        A file's error takes its place among them, so that the first one in the file is told.
        """
        for transfer in transfers:
            before, size = self._spans[transfer]
            file = _OpenFile(transfer, is_ifc=is_ifc(transfer.source))
            self._open.append(file)
            self._expanding.append(file)
            try:
                for entry, share in () if file.is_ifc else self._contents(file):
                    yield entry
                    yield Marker(before + size * share)
            except CheckpointError:
                raise
            except CitymendError as error:
                yield Marker(error)
            yield Marker(before + size, ends=True)

    def _contents(self, file: _OpenFile) -> Iterator[tuple[BuildingEntry | FragmentEntry, float]]:
        """The file's entries, each with the share of the file that is read by then."""
        document = file.document = open_document(file.transfer.source, self._job.read_options)
        if file.transfer.output:
            document.check_output(file.transfer.output)
        known = self._recall(file)
        # The workers can read the fragments only if all units get the same work.
        edited = self._job.project and self._job.project.units
        uniform = not (known or edited or self._job.action == "generalize")
        fragments = document.fragments() if uniform else None
        contents: Iterator[BuildingEntry | FragmentEntry]
        if fragments is None:
            contents = building_entries(self.selection.units(document.units()), known)
        else:
            contents = map(FragmentEntry, fragments)
        for entry in contents:
            yield entry, document.progress

    def _expand_fragments(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        """The entries with each fragment's buildings in its place, up to a file's first error."""
        for entry in entries:
            file = self._expanding[0]
            if isinstance(entry, Marker) and isinstance(entry.value, CitymendError):
                self._fail(file, entry.value)
            elif isinstance(entry, FragmentEntry):
                try:
                    yield from () if file.error else self._buildings_in(entry, file)
                except CitymendError as error:
                    self._fail(file, error)
            else:
                if isinstance(entry, Marker) and entry.ends:
                    self._expanding.popleft()
                yield entry

    def _buildings_in(self, entry: FragmentEntry, file: _OpenFile) -> Iterator[BuildingEntry]:
        if entry.buildings is None:
            assert file.document is not None
            units = file.document.units_in(entry.fragment)
            yield from building_entries(self.selection.units(units))
        for building in entry.buildings or ():
            yield BuildingEntry(list(self.selection.units(building.units)), building.outcomes)

    def _fail(self, file: _OpenFile, error: CitymendError) -> None:
        file.error = file.error or error
        if not self._plan.many:
            raise error

    def _recall(self, file: _OpenFile) -> Lookup | None:
        """Open the file's part of the checkpoint, and return what looks up known outcomes."""
        if self.checkpoint is None:
            return self._known
        source = file.transfer.source
        sha256 = self.hash_of(file_on_disk(source)) if self._plan.checkpoint else ""
        file.outcomes = self.checkpoint.file(self._plan.checkpoint_name(file.transfer), sha256)
        return file.outcomes.recall if file.outcomes.resumed else self._known

    def _consume(self, entries: Iterator[Entry]) -> None:
        for entry in entries:
            if entry is HEARTBEAT:
                if self.checkpoint:
                    self.checkpoint.save()
                continue
            file = self._open[0]
            if isinstance(entry, Marker):
                if entry.ends:
                    self._finish(file)
                self._observer.progress(entry.value)
                continue
            assert isinstance(entry, BuildingEntry)
            assert file.document is not None
            outcomes = entry.outcomes or ()
            if file.outcomes is not None:
                for unit, outcome in zip(entry.units, outcomes, strict=True):
                    file.outcomes.add(unit, outcome)
            file.units += len(entry.units)
            self._observer.system_of = file.document.system_of
            for unit, outcome, details in with_merge_details(
                entry.units, outcomes, file.document.relatives
            ):
                outcome = self.selection.annotate(unit, outcome)
                try:
                    self._observer.unit(file.transfer.source, unit, outcome, details)
                except CoordinateError as error:  # it does not fit on one map with the others
                    raise CitymendError(f"{file.transfer.source}: {error}.") from None

    def _finish(self, file: _OpenFile) -> None:
        source = file.transfer.source
        if file.is_ifc:
            self._run_ifc(file)
        elif file.document and not file.error:
            if not file.units and not self._job.selects_units:
                self._explain_no_units(file, file.document)
            for sentence in file.document.notes:
                self._observer.note(f"{source}: {sentence}" if self._plan.many else sentence)
            if not file.units and not self._plan.many and self._job.selects_units:
                self._refuse_empty_selection(file)
            try:
                self._write(file)
            except CitymendError as error:
                self.resumable = True
                if not self._plan.many or isinstance(error, CheckpointError):
                    raise
                file.error = error
        if file.error:
            self._observer.failed(source, file.error)
        if file.document:
            file.document.close()
        self._open.pop(0)

    def _run_ifc(self, file: _OpenFile) -> None:
        from citymend.runs.ifc import IFC_TIME_LIMIT, check_ifc_job, run_ifc  # few runs need it

        time_limit = self._ifc_time_limit or IFC_TIME_LIMIT
        source, output, observer = file.transfer.source, file.transfer.output, self._observer
        try:
            check_ifc_job(source, self._job)
            with Workers(1, time_limit, on_compile=observer.compiling) as workers:
                elements = run_ifc(source, output, self._job, workers, file.transfer.others)
        except BaseException as error:
            if output:
                remove_drafts(output)  # its worker may have been ended while it wrote
            if not (self._plan.many and isinstance(error, CitymendError)):
                raise
            file.error = error
            return
        observer.system_of = no_system
        for element in elements:
            observer.unit(source, element.unit, element.outcome, element.details)
        if output and output.exists():
            observer.written(output)

    def _explain_no_units(self, file: _OpenFile, document: Document) -> None:
        """A single input with geometry but no unit is refused; one of many passes through."""
        try:
            document.explain_no_units(refuse=not self._plan.many)
        except CitymendError as error:
            self._fail(file, error)

    def _refuse_empty_selection(self, file: _OpenFile) -> None:
        """A file may have no buildings, but a selection that finds none is a mistake."""
        reading = self._job.reading
        flags = {"--id": reading.ids, "--lod": reading.lods, "--bbox": reading.bbox}
        given = " and ".join(flag for flag, value in flags.items() if value)
        self._fail(file, CitymendError(f"{file.transfer.source}: no unit matches {given}."))

    def _write(self, file: _OpenFile) -> None:
        output, outcomes = file.transfer.output, file.outcomes
        if output is None or outcomes is None or file.document is None:
            return
        if outcomes.written and output.is_file() and file_hash(output) == outcomes.written:
            notes = outcomes.notes()
        else:
            self._observer.writing(output)
            if self.checkpoint:
                self.checkpoint.save()
                if self.checkpoint.found:
                    remove_drafts(output)
            snap = self._job.options.tolerances.snap
            if self._job.action == "generalize":
                notes = file.document.write(output, {}, outcomes, snap=snap)
            else:
                notes = file.document.write(output, outcomes, snap=snap)
            if self._plan.many:
                outcomes.finish(file_hash(as_written(output)), notes)
        for sentence in notes:
            self._observer.note(f"{output}: {sentence}" if self._plan.many else sentence)
        self._observer.written(output)
