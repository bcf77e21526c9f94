"""The code cache, on a small package that each test writes and runs in new processes."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from demo.caller import outer
from demo.other import alone
from citymend.geometry.compiling import watch_preparation
told = []
with watch_preparation(told.append):
    print(outer(1), alone(1), *(len(f.stats.cache_misses) for f in (outer, alone)), end=" ")
print("compiling" in told)
"""


def write_kernel(folder, module, name, body, imports=""):
    source = f"from citymend.geometry.jit import jit\n{imports}\n@jit\ndef {name}(x):\n"
    (folder / "demo" / f"{module}.py").write_text(f"{source}    return {body}\n")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "demo").mkdir()
    write_kernel(tmp_path, "callee", "inner", "x + 1")
    write_kernel(tmp_path, "caller", "outer", "inner(x)", "from demo.callee import inner")
    write_kernel(tmp_path, "other", "alone", "x")
    return tmp_path


def start(folder, **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def run(folder, **variables):
    return start(folder, **variables).communicate()[0].strip()


def test_processes_compile_once_and_again_only_what_a_change_touches(folder):
    first, second = (p.communicate()[0].split() for p in [start(folder), start(folder)])
    assert [int(first[i]) + int(second[i]) for i in (2, 3)] == [1, 1]
    write_kernel(folder, "callee", "inner", "x + 5")
    assert run(folder) == "6 1 1 0 True"
    assert len(list(folder.glob("demo/__pycache__/*.nbc"))) == 3


def test_a_changed_caller_is_compiled_against_the_kept_code_of_its_callee(folder):
    assert run(folder) == "2 1 1 1 True"
    (kept,) = folder.glob("demo/__pycache__/callee*.nbc")
    written = kept.stat().st_mtime_ns
    write_kernel(folder, "caller", "outer", "10 * inner(x)", "from demo.callee import inner")
    assert run(folder) == "20 1 1 0 True"
    assert run(folder) == "20 1 0 0 False"
    assert kept.stat().st_mtime_ns == written


def test_code_is_kept_with_no_writable_install_folder_and_no_home(folder):
    (folder / "demo" / "__pycache__").write_text("in the way, even for root")
    nowhere = {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "TMPDIR": str(folder)}
    assert run(folder, **nowhere) == "2 1 1 1 True"
    assert run(folder, **nowhere) == "2 1 0 0 False"
    for file in folder.glob("citymend-code-*/*/caller*.nbi"):
        file.write_bytes(b"damaged")
    assert run(folder, **nowhere) == "2 1 1 0 True"
