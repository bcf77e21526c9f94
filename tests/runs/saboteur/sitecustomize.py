"""With this folder on PYTHONPATH, workers get a repair that misbehaves as a unit's id tells it.

An id such as `crash-hang-ok` lists what the attempts do in turn. It needs no compiled code, so that
the many workers that these tests lose are quickly replaced.
"""

import os
import runpy
import signal
import sys
from pathlib import Path
from types import SimpleNamespace


def _calls():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parent.parent / "calls.py")))


def _kill_once(unit):
    marker = Path(os.environ["SABOTEUR_FOLDER"], unit.id)
    if not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)


def _stall(unit):
    """Hangs while the file `stall` is there, after saying so."""
    folder = Path(os.environ["SABOTEUR_FOLDER"])
    if (folder / "stall").exists():
        (folder / "stalled").write_text(str(os.getpid()))
        _calls().hang()


def _run_out(unit):
    raise MemoryError


FAULTS = {
    "crash": lambda unit: _calls().crash(),
    "hang": lambda unit: _calls().hang(),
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
    _calls().crash()


def validate_unit(unit, tolerances, as_declared):
    from citymend.model.fault import Fault

    if unit.id == "poison":
        _calls().crash()
    return SimpleNamespace(valid=False, errors=(Fault(302, "Open.", (0, 0, 0)),), warnings=())


if "serve()" in " ".join(sys.orig_argv):
    sys.modules["citymend.pipeline.repair"] = SimpleNamespace(repair_unit=repair_unit)
    sys.modules["citymend.validation.unit"] = SimpleNamespace(validate_unit=validate_unit)
