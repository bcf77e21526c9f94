"""Print how the peak memory of reading and writing grows with the size of a file.

    python -m tests.benchmarks.formats_memory [--buildings 3000] [--gigabytes 2]

Each figure is of a fresh process that reads every unit and writes every tenth one changed. The
CityGML has all its textures in one city-level appearance, and every tenth building is only links
to one in the other half of the file. `--gigabytes` adds one such file of that size, under a cap of
2 GB on the address space; to keep that run short, each house there has a description of 40 kB.
"""

import argparse
import json
import pickle
import re
import resource
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import psutil

from citymend.formats.opening import open_document
from tests.formats import samples
from tests.formats.checks import with_roof_cut

CAP = 2 * 10**9


def write_citygml(path, count, description=0):
    text = f"<gml:description>{'word ' * (description // 5)}</gml:description>" * bool(description)
    house = samples.building("@").replace("<gml:name>", f"{text}<gml:name>")
    linked = samples.building("@", samples.solid(samples.links("%")))
    head, tail = samples.citygml("|").split("<cityObjectMember>|</cityObjectMember>")
    opening, targets, closing = re.split(
        "(<app:target uri.*</app:target>\n)", samples.appearance("@"), flags=re.DOTALL
    )
    with path.open("w", encoding="utf-8") as file:
        file.write(head)
        for number in range(count):
            far = (number + count // 2) % count // 10 * 10
            text = linked.replace("%", f"b{far}_") if number % 10 == 5 else house
            file.write(f"<cityObjectMember>{text.replace('@', f'b{number}_')}</cityObjectMember>\n")
        file.write(opening)
        file.writelines(targets.replace("@", f"b{n}_") for n in range(count) if n % 10 != 5)
        file.write(closing.replace("@", "b0_") + tail)


def write_sequence(path, count):
    header, feature = samples.sequence("@", textured=True).splitlines(keepends=True)
    with path.open("w", encoding="utf-8") as file:
        file.write(header)
        file.writelines(feature.replace("@", f"b{number}") for number in range(count))


def write_cityjson(path, count):
    """As compact as it can be, which is the hardest case."""
    city = samples.cityjson([f"b{number}" for number in range(count)])
    for item in city["CityObjects"].values():
        del item["attributes"], item["geometry"][0]["semantics"]
    path.write_text(json.dumps(city, separators=(",", ":")))


class OnDisk(Mapping):
    def __init__(self):
        self.table = sqlite3.connect("")
        self.table.execute("create table shapes(id primary key, shape)")

    def put(self, key, shape):
        self.table.execute("insert into shapes values(?,?)", (key[0], pickle.dumps(shape)))

    def __getitem__(self, key):
        row = self.table.execute("select shape from shapes where id=?", key[:1]).fetchone()
        if row is None:
            raise KeyError(key)
        return pickle.loads(row[0])

    def __iter__(self):
        return ((name, "2") for (name,) in self.table.execute("select id from shapes"))

    def __len__(self):
        return self.table.execute("select count(*) from shapes").fetchone()[0]


def work(path):
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    idle, changes, start = psutil.Process().memory_info().rss, OnDisk(), time.process_time()
    with open_document(path) as document:
        for number, unit in enumerate(document.units()):
            assert unit.problem is None
            if number % 10 == 0:
                changes.put(unit.key, with_roof_cut(unit))
        read = time.process_time()
        document.write(path.with_name(f"out{path.suffix}"), changes)
    peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    print(json.dumps([idle, peak, read - start, time.process_time() - read]))


def measure(write, path, count):
    write(path, count)
    command = [sys.executable, "-m", __spec__.name, "--work", path]
    idle, peak, reading, writing = json.loads(subprocess.check_output(command))
    size = path.stat().st_size
    print(
        f"  {path.name}: {count:,} buildings, {size / 1e6:.0f} MB; peak {peak / 1e6:.0f} MB "
        f"(idle {idle / 1e6:.0f}); CPU {reading:.1f} s to read, {writing:.1f} s to write",
        flush=True,
    )
    return idle, peak, size


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--buildings", type=int, default=3000)
    parser.add_argument("--gigabytes", type=float)
    parser.add_argument("--work", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.work:
        return work(args.work)
    with tempfile.TemporaryDirectory() as name:
        gml, count = Path(name, "city.gml"), args.buildings
        for write, path in ((write_citygml, gml), (write_sequence, Path(name, "city.jsonl"))):
            small, large = (measure(write, path, n)[1] for n in (count, 10 * count))
            print(f"{path.suffix}: ten times the buildings, {large / small:.2f} times the memory")
        idle, peak, size = measure(write_cityjson, Path(name, "city.json"), 30 * count)
        print(f".json: {(peak - idle) / size:.1f} times the file's size, on top of an idle process")
        if args.gigabytes:
            count = int(round(args.gigabytes * 1e9 / 41_000, -1))
            measure(partial(write_citygml, description=40_000), gml, count)


if __name__ == "__main__":
    main()
