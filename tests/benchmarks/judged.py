"""Repairs the real cities and scores the written files with the shared judge and val3dity.

python -m tests.benchmarks.judged [--method METHOD] [FILE...]
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.shared import SHARED

COUNTS = ("to_repair", "now_valid", "valid_and_faithful", "harmed")
SHARES = ("polygon_growth", "labels_kept", "textures_kept")


def judged(source, method, folder):
    output = Path(folder, source.name)
    repair = [sys.executable, "-m", "citymend", "repair", source, "-o", output, "--method", method]
    if (done := subprocess.run(repair, capture_output=True, text=True)).returncode > 1:
        sys.exit(done.stderr)
    judge = [sys.executable, "-B", SHARED / "judge/judge.py", source, output, "--json"]
    return json.loads(subprocess.run(judge, capture_output=True, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", default="auto")
    parser.add_argument("files", nargs="*", help="names in data/cities; by default all")
    arguments, cities = parser.parse_args(), SHARED / "data/cities"
    if not shutil.which("val3dity"):
        print("The judge needs val3dity on PATH.")
        return
    print(f"{'':24}", *COUNTS, *SHARES)
    totals = dict.fromkeys(COUNTS, 0)
    with tempfile.TemporaryDirectory() as folder:
        for source in [cities / name for name in arguments.files] or sorted(cities.iterdir()):
            score = judged(source, arguments.method, folder)
            totals = {key: total + score[key] for key, total in totals.items()}
            print(f"{source.name:24}", *(f"{score[key]:{len(key)}}" for key in COUNTS + SHARES))
            for unit, why in score["misses"].items():
                print(f"    {unit}  {why}", flush=True)
    print(f"{'all':24}", *(f"{totals[key]:{len(key)}}" for key in COUNTS))


if __name__ == "__main__":
    main()
