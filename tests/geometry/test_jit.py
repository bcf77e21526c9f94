"""Kernels and their cache, on a small package that each test writes and runs in new processes."""

import os
import pickle
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from citymend.geometry.jit import interpreter
from citymend.geometry.jit.signatures import example_of, signature_of

PROGRAM = """
import sys
import numpy as np
from demo.caller import outer
from demo.other import alone
from citymend.geometry.compiling import watch_preparation
for call in sys.argv[1:]:
    told = []
    with watch_preparation(told.append):
        print(eval(call), end=" ")
    print(min(filter(None, told), default="running"), end="; ")
"""


def write_kernel(folder, module, name, body, imports=""):
    source = f"from citymend.geometry.jit import jit\n{imports}\n@jit\ndef {name}(x):\n"
    (folder / "demo" / f"{module}.py").write_text(f"{source}    {body}\n")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "demo").mkdir()
    write_kernel(tmp_path, "callee", "inner", "return x + 1")
    write_kernel(tmp_path, "caller", "outer", "return inner(x)", "from demo.callee import inner")
    write_kernel(tmp_path, "other", "alone", "return x")
    return tmp_path


def start(folder, *calls, program=PROGRAM, **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "c"), "CITYMEND_COMPILE": "1"}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", program, *calls],
        cwd=folder,
        env={**environment, **variables},
        stdout=subprocess.PIPE,
        text=True,
    )


def run(folder, *calls, **settings):
    return start(folder, *calls, **settings).communicate()[0].strip("; \n")


def test_small_work_runs_as_python_and_imports_no_compiler(folder):
    printed = run(folder, "outer(1)", "'numba' in sys.modules", CITYMEND_COMPILE="")
    assert printed == "2 interpreting; False running"


def test_a_large_call_is_compiled_and_then_small_ones_use_its_code(folder):
    small, large = "outer(np.zeros(2)).sum()", "outer(np.zeros(10**6)).sum()"
    printed = run(folder, small, large, small, CITYMEND_COMPILE="")
    assert printed == "2.0 interpreting; 1000000.0 compiling; 2.0 running"
    assert run(folder, small, "outer(1)", CITYMEND_COMPILE="") == "2.0 loading; 2 interpreting"


def test_where_python_would_differ_the_machine_code_decides_from_the_start(folder):
    write_kernel(folder, "other", "alone", "x[0] += 1; return x[0] + 1 / (len(x) - 1), x[0]")
    assert run(folder, "alone(np.zeros(1))", CITYMEND_COMPILE="") == "(inf, 1.0) compiling"


def test_a_change_compiles_again_only_what_it_touches(folder):
    for process in [start(folder, "outer(1)", "alone(1)") for _ in range(2)]:
        assert process.communicate()[0].startswith("2 ")
    write_kernel(folder, "callee", "inner", "return x + 5")
    assert run(folder, "outer(1)", "alone(1)") == "6 compiling; 1 loading"
    assert len(list(folder.glob("c/**/*.nbc"))) == 2


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damaged_code_is_replaced(folder, suffix):
    run(folder, "alone(1)")
    (file,) = folder.glob(f"c/**/*.{suffix}")
    file.write_bytes(b"damaged")
    assert run(folder, "alone(1)") == "1 compiling"
    assert run(folder, "alone(1)") == "1 loading"


@pytest.mark.skipif(sys.platform != "linux", reason="the variables that name the home are Linux's")
def test_code_is_kept_with_no_writable_install_folder_and_no_home(folder):
    (folder / "demo" / "__pycache__").write_text("in the way, even for root")
    nowhere = {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "TMPDIR": str(folder)}
    assert run(folder, "alone(1)", NUMBA_CACHE_DIR="", **nowhere) == "1 compiling"
    assert run(folder, "alone(1)", NUMBA_CACHE_DIR="", **nowhere) == "1 loading"


def test_a_pool_compiles_in_the_background_what_its_workers_ran_as_python(folder):
    program = """
import pathlib, psutil
from citymend.runs.workers import Workers
from demo.caller import outer
from tests.runs.processes import wait_for
with Workers(1, on_compile=lambda: print("a worker waited")) as workers:
    print(workers.run(outer, 1), end=" ")
    wait_for(lambda: any(pathlib.Path("c").glob("**/outer.done")))
    wait_for(lambda: len(psutil.Process().children()) == 2)  # the worker and the watchdog
    print(workers.run(outer, 1), workers.run(eval, "'numba' in __import__('sys').modules"))
"""
    path = os.pathsep.join(sys.path)
    assert run(folder, program=program, CITYMEND_COMPILE="", PYTHONPATH=path) == "2 2 True"


def test_a_batch_uses_up_the_allowance_and_a_person_does_not():
    now = [0.0]
    batch, person = (interpreter.Allowance(lambda: now[0]) for _ in range(2))
    for second in range(100):
        now[0] += 1
        batch.spend(0.9)
        person.spend(2.0 * (second % 10 == 0))
    assert batch.used_up
    assert not person.used_up


class Pair(NamedTuple):
    first: np.ndarray
    second: int


def test_the_example_of_a_signature_has_the_type_that_numba_gave_the_value():
    from numba import typeof

    table = np.zeros((4, 3))
    frozen = np.frombuffer(b"abc", np.uint8)
    views = [table, table.T, table[:, :2], table[:, 0], table[:1, :2], table[:0], table[::-1]]
    for value in [*views, frozen, 1, 1.5, True, np.int32(1), (1.0, 2.0), Pair(table, 2)]:
        signature = pickle.loads(pickle.dumps(signature_of(value)))
        assert typeof(example_of(signature)) == typeof(value)
