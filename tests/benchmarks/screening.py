"""Print how much processor time the validator's fast path saves on the shared cities.

Run as `python -m tests.benchmarks.screening`.
"""

import time
from unittest.mock import patch

from citymend.formats.opening import open_document
from citymend.validation.unit import validate_unit
from tests.shared import SHARED

CITIES = ("bavaria.gml", "den-haag.gml", "leiden-a.city.json", "nrw.gml", "rotterdam.city.json")


def seconds(units):
    started = time.process_time()
    for unit in units:
        validate_unit(unit)
    return time.process_time() - started


def main():
    print(f"{'file':22}{'units':>7}{'valid':>7}{'with, ms':>10}{'without':>9}{'ratio':>7}")
    for name in CITIES:
        with open_document(SHARED / "data/cities" / name) as document:
            units = list(document.units())
        valid = sum(validate_unit(unit).valid for unit in units)  # also loads the code
        fast = seconds(units)
        with patch("citymend.validation.unit.is_plainly_valid", lambda *_: False):
            seconds(units[:20])
            slow = seconds(units)
        print(f"{name:22}{len(units):7}{valid:7}{fast * 1e3:10.0f}{slow * 1e3:9.0f}", end="")
        print(f"{slow / fast:7.2f}")


if __name__ == "__main__":
    main()
