"""With this folder on PYTHONPATH, workers get a repair that misbehaves as a unit's id tells it.

An id such as `crash-hang-ok` lists what the attempts do in turn. It needs no compiled code, so that
the many workers that these tests lose are quickly replaced.
"""

import ctypes
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace


def _kill_once(unit):
    marker = Path(os.environ["SABOTEUR_FOLDER"], unit.id)
    if not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)


def _stall(unit):
    """Hangs while the file `stall` is there, after saying so."""
    folder = Path(os.environ["SABOTEUR_FOLDER"])
    if (folder / "stall").exists():
        (folder / "stalled").write_text(str(os.getpid()))
        ctypes.PyDLL(None).sleep(600)


def _run_out(unit):
    raise MemoryError


FAULTS = {
    "crash": lambda unit: ctypes.string_at(0),
    "hang": lambda unit: ctypes.PyDLL(None).sleep(600),
    "bug": lambda unit: [][0],
    "memory": _run_out,
    "killed": _kill_once,
    "stall": _stall,
}


def repair_unit(unit, options, edits, *, skip, on_attempt):
    from citymend.model.outcome import Outcome

    with Path(os.environ["SABOTEUR_FOLDER"], "log").open("a") as log:
        print(unit.id, file=log)
    for number, action in enumerate(unit.id.split("-")):
        if (name := f"attempt {number}") not in skip:
            on_attempt(name)
            FAULTS.get(action, id)(unit)
            return Outcome("repaired", method=name, shape=unit.shape, labeller="carving")
    ctypes.string_at(0)


def validate_unit(unit, tolerances, as_declared):
    from citymend.model.fault import Fault

    if unit.id == "poison":
        ctypes.string_at(0)
    return SimpleNamespace(valid=False, errors=(Fault(302, "Open.", (0, 0, 0)),), warnings=())


if "serve()" in " ".join(sys.orig_argv):
    sys.modules["citymend.pipeline.repair"] = SimpleNamespace(repair_unit=repair_unit)
    sys.modules["citymend.validation.unit"] = SimpleNamespace(validate_unit=validate_unit)
