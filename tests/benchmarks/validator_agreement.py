"""Print how far the validator agrees with val3dity's verdicts on the shared cities.

Run as `python -m tests.benchmarks.validator_agreement`.
"""

from tests.shared import SHARED
from tests.validation.agreement import compared


def main():
    rows = []
    print(f"{'file':28}{'units':>7}{'agree':>7}{'invalid':>9}{'codes found':>13}")
    for model in sorted((SHARED / "data/cities").iterdir()):
        found = compared(model, SHARED / "data/verdicts" / f"{model.name.split('.')[0]}.json")
        print(f"{model.name:28}{'{:7}{:7}{:9}{:13}'.format(*counts(found))}")
        rows += found
    units, agree, invalid, covered = counts(rows)
    print(f"\nvalid or invalid agrees on {agree} of {units} units ({agree / units:.2%})")
    print(f"val3dity's codes are among ours on {covered} of {invalid} ({covered / invalid:.2%})\n")
    for name, theirs, ours in rows:
        if bool(theirs) != bool(ours) or not theirs <= ours:
            print(f"{name}: val3dity {sorted(theirs)}, citymend {sorted(ours)}")


def counts(rows):
    agree = sum(bool(theirs) == bool(ours) for _, theirs, ours in rows)
    covered = [theirs <= ours for _, theirs, ours in rows if theirs]
    return len(rows), agree, len(covered), sum(covered)


if __name__ == "__main__":
    main()
