"""The plan of a run: which files it reads and writes. Bad paths are refused before the work."""

import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from citymend.formats.kinds import EXTENSIONS, IFC, is_ifc, models_in, named_format, unpacked_name
from citymend.formats.output import STANDARD, check_writable
from citymend.model.errors import CitymendError
from citymend.runs.sources import file_on_disk


@dataclass(frozen=True, slots=True)
class Transfer:
    """An input, and where its result goes, if anywhere.

    Attributes:
        others: further IFC files of the same project, which are taken together with it.
    """

    source: Path
    output: Path | None = None
    others: tuple[Path, ...] = ()


@dataclass(frozen=True, slots=True)
class Plan:
    """A run's files.

    Attributes:
        many: whether the inputs are a collection, so that a bad file costs that file alone.
        checkpoint: where the run's outcomes are kept meanwhile; None if it cannot be resumed.
    """

    transfers: tuple[Transfer, ...]
    many: bool = False
    checkpoint: Path | None = None

    def checkpoint_name(self, transfer: Transfer) -> str:
        """What the checkpoint calls a file."""
        if self.checkpoint and transfer.output:
            return transfer.output.relative_to(self.checkpoint.parent).as_posix()
        return str(transfer.output)


def plan_reading(inputs: Sequence[Path]) -> Plan:
    """The plan of a run that writes no model."""
    sources = _sources(inputs)
    return Plan(tuple(map(Transfer, sources)), _are_many(sources, inputs))


def plan_writing(
    inputs: Sequence[Path], output: str, extension: str | None = None, overwrite: bool = False
) -> Plan:
    """The plan of a run that writes one file, or a folder that mirrors the inputs.

    Args:
        output: as it was typed, since a final slash asks for a folder.
        extension: for the files in an output folder, in place of their own.
        overwrite: whether an input may be replaced.
    """
    if not output:  # an unset shell variable, which would otherwise mean the current folder
        raise CitymendError("The output has no name; -o takes a file, a folder or -.")
    target = STANDARD if output == "/dev/stdout" else Path(output)
    sources = _sources(inputs, target)
    many = _are_many(sources, inputs)
    is_folder = extension or target.is_dir() or output.endswith(("/", os.sep))
    to_envelope = not is_folder and named_format(target) not in (None, IFC)
    if many and to_envelope and all(map(is_ifc, sources)):
        first, *others = sources
        plan = Plan((Transfer(first, target, tuple(others)),))
    elif many or is_folder:
        transfers = _into_folder(sources, target, extension)
        written = transfers[0].output
        checkpoint = target / "citymend.checkpoint" if many else Path(f"{written}.checkpoint")
        plan = Plan(transfers, many, checkpoint)
    else:
        resumable = _is_regular(inputs[0]) and _is_regular(target)
        checkpoint = Path(f"{target}.checkpoint")
        plan = Plan((Transfer(inputs[0], target),), False, checkpoint if resumable else None)
    check_outputs(plan, overwrite)
    return plan


def check_own_file(path: Path, role: str, plan: Plan, others: Iterable[Path] = ()) -> None:
    """Refuse a report or film that would replace a file that the run reads or writes."""
    sources = [file_on_disk(each.source) for each in plan.transfers if each.source != STANDARD]
    sources += [file_on_disk(other) for each in plan.transfers for other in each.others]
    files = [*sources, *(each.output for each in plan.transfers)]
    if _identity(path) in {_identity(file) for file in (*files, *others) if file}:
        raise CitymendError(f"{path}: the {role} needs a file of its own.")
    check_writable(path)


def _sources(inputs: Sequence[Path], output: Path | None = None) -> dict[Path, Path]:
    """Each model, with its name below an output folder."""
    found: dict[Path, Path] = {}
    if STANDARD in inputs and len(inputs) > 1:
        raise CitymendError("Standard input (-) cannot be read together with other inputs.")
    for given in (match for pattern in inputs for match in _expand_glob(pattern)):
        if given != STANDARD and not file_on_disk(given).exists():
            raise CitymendError(f"{given}: there is no such file.")
        models = [given] if given == STANDARD else models_in(given)
        if output and given.resolve() in output.resolve().parents and output.is_dir():
            earlier = output.resolve()  # the results of an earlier run are no input
            models = [model for model in models if not model.resolve().is_relative_to(earlier)]
        if not models:
            raise CitymendError(f"{given}: the folder holds no model that citymend reads.")
        found |= {model: _name_below(model, given) for model in models}
    return found


def _expand_glob(pattern: Path) -> list[Path]:
    """Expand a pattern such as `*.gml`, which Windows shells leave to the program."""
    if pattern.exists() or not {"*", "?"} & set(str(pattern)):
        return [pattern]
    root = Path(pattern.anchor)
    return sorted(root.glob(str(pattern.relative_to(root)))) or [pattern]


def _are_many(sources: dict[Path, Path], inputs: Sequence[Path]) -> bool:
    return len(inputs) > 1 or list(sources) != list(inputs)


def _name_below(model: Path, given: Path) -> Path:
    if model == given:
        return Path(model.name)
    holder = file_on_disk(model)
    if holder in (model, given):
        return model.relative_to(given)
    return holder.relative_to(given).with_suffix("") / model.relative_to(holder)


def _into_folder(
    sources: dict[Path, Path], folder: Path, extension: str | None
) -> tuple[Transfer, ...]:
    if STANDARD in sources:
        raise CitymendError(f"{folder}: standard input has no name, so the output needs one.")
    if not folder.is_dir() and (folder == STANDARD or folder.exists() or named_format(folder)):
        raise CitymendError(f"{folder}: with several inputs or --to, the output is a folder.")
    if extension:
        extension = f".{extension.lstrip('.')}"
        if not named_format(Path(f"model{extension}")):
            raise CitymendError(f"--to takes one of {', '.join(EXTENSIONS)}, not {extension}.")
    owners: dict[Path, Path] = {}
    for source, name in sources.items():
        if extension:
            name = name.with_name(unpacked_name(name).stem.removesuffix(".city") + extension)
        if owners.setdefault(folder / name, source) != source:
            raise CitymendError(
                f"{folder / name}: both {owners[folder / name]} and {source} would go there."
            )
    try:
        folder.mkdir(exist_ok=True)
        for parent in {output.parent for output in owners}:
            parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CitymendError(f"{error.filename}: it cannot be made ({error.strerror}).") from None
    return tuple(Transfer(source, output) for output, source in owners.items())


def check_outputs(plan: Plan, overwrite: bool) -> None:
    """Refuse an output that cannot be written, or that would replace an input unasked."""
    inputs = {_identity(file_on_disk(each.source)) for each in plan.transfers}
    for each in plan.transfers:
        assert each.output is not None
        if _is_regular(each.output) and _identity(each.output) in inputs:
            if file_on_disk(each.source) != each.source:
                raise CitymendError(f"{each.output}: a model cannot replace its whole archive.")
            if _identity(each.output) != _identity(each.source):
                raise CitymendError(f"{each.output}: that is another of the inputs.")
            if not overwrite:
                raise CitymendError(
                    f"{each.output}: that is the input. Name another output, or add --overwrite."
                )
        check_writable(each.output)
        _check_disk_space(each.source, each.output)


def _check_disk_space(source: Path, output: Path) -> None:
    """Refuse a disk without room for half the input, if the output has the input's format."""
    if source.is_file() and _is_regular(output) and source.suffix == output.suffix:
        needed, room = source.stat().st_size, shutil.disk_usage(output.resolve().parent)
        if room.total and room.free < needed / 2:
            raise CitymendError(
                f"{output}: the disk has {room.free / 1e6:,.1f} MB free, "
                f"and about {needed / 1e6:,.1f} MB are needed."
            )


def _is_regular(path: Path) -> bool:
    """Whether it is, or would be, a file rather than a stream."""
    return path != STANDARD and not path.is_char_device() and not path.is_fifo()


def _identity(path: Path) -> object:
    """A value that is equal for all names of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
