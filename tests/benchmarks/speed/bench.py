"""Timing whole processes, and printing ratios."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from statistics import median

import psutil

import citymend_assets
from tests.shared import SHARED

CITYMEND = (sys.executable, "-m", "citymend")


@dataclass(frozen=True)
class Usage:
    """Seconds, and peak resident bytes. `main_` is the first process alone."""

    wall: float
    cpu: float
    main_cpu: float
    main_memory: int
    memory: int

    def __str__(self):
        return f"{self.wall:.3g} s ({self.cpu:.3g} s CPU)"


class Bench:
    """A scratch folder, and the runs made so far, which several benchmarks may share."""

    def __init__(self, folder):
        self.folder = folder
        self._runs = {}

    def warm_up(self):
        """Have Python's byte code and the kernels compiled, as after an install and a first run."""
        if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
            os.environ.setdefault("PYTHONPYCACHEPREFIX", str(self.folder / "bytecode"))
        self.citymend("repair", citymend_assets.path("samples/district.city.json"))
        self.citymend("validate", SHARED / "data/cities/nrw.gml")

    def citymend(self, command, source, *flags, repeats=1):
        """One run of ours. If it had to compile, it is made again."""
        output = ("-o", self.folder / f"out-{source.name}") if command == "repair" else ()
        return self.run(*CITYMEND, command, source, *output, *flags, repeats=repeats)

    def run(self, *command, repeats=1, **settings):
        """The run with the median wall time."""
        if command not in self._runs:
            runs = []
            while len(runs) < repeats:
                usage, messages = _measure(command, self.folder, **settings)
                runs += [] if "Compiling" in messages else [usage]
            middle = median(usage.wall for usage in runs)
            self._runs[command] = min(runs, key=lambda usage: abs(usage.wall - middle))
        return self._runs[command]


def show(what, ratio, detail, most=None, least=None):
    """One line of the results, with its target if it has one."""
    verdict = ""
    if most or least:
        met = ratio <= most if most else ratio >= least
        verdict = f"target {f'<= {most}' if most else f'>= {least}'}: {'met' if met else 'MISSED'}"
    print(f"  {what:<52}{ratio:7.2f}   {verdict}".rstrip() + f"\n      {detail}", flush=True)


def megabytes(size):
    return f"{size / 1e6:,.0f} MB"


def _measure(command, folder, **settings):
    peaks, ended = {}, threading.Event()
    before, started = os.times(), time.perf_counter()
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **settings
    ) as process:
        watcher = threading.Thread(target=_watch, args=(process.pid, peaks, ended))
        watcher.start()
        messages = process.communicate()[1].decode(errors="replace")
    wall, after = time.perf_counter() - started, os.times()
    ended.set()
    watcher.join()
    if process.returncode not in (0, 1) or "Traceback" in messages:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{messages}")
    cpu = sum(after[2:4]) - sum(before[2:4])
    return Usage(
        wall, cpu, peaks.get("cpu", 0), peaks.get("main", 0), peaks.get("all", 0)
    ), messages


def _watch(pid, peaks, ended):
    family, samples = [], 0
    while not ended.wait(0.05):
        with suppress(psutil.Error):
            if samples % 10 == 0 or not family:  # listing children is the slow part
                family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
            samples += 1
            sizes = [member.memory_info().rss for member in family]
            peaks["cpu"] = sum(family[0].cpu_times()[:2])
            peaks["main"] = max(peaks.get("main", 0), sizes[0])
            peaks["all"] = max(peaks.get("all", 0), sum(sizes))
