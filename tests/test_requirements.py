"""pyproject.toml gives ranges, and constraints.txt one tested version within each."""

import tomllib
from collections import Counter
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
RANGES = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
PINS = (ROOT / "constraints.txt").read_text("utf-8").splitlines()


def requirements(lines):
    return [Requirement(line) for line in lines if line and not line.startswith("#")]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize(
    ("system", "machine", "kernel"),
    [
        ("linux", "x86_64", "#1 SMP"),
        ("win32", "AMD64", "10.0.22631"),
        ("darwin", "x86_64", "Darwin Kernel Version 22.6.0"),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0"),
        ("darwin", "arm64", "Darwin Kernel Version 24.1.0"),
    ],
)
def test_each_dependency_has_one_tested_version_within_its_range(system, machine, kernel, python):
    target = {
        "sys_platform": system,
        "platform_machine": machine,
        "platform_version": kernel,
        "python_version": python,
    }

    def holding(lines):
        held = [r for r in requirements(lines) if not r.marker or r.marker.evaluate(target)]
        return [(canonicalize_name(r.name), r.specifier) for r in held]

    pins = holding(PINS)
    assert set(Counter(name for name, _ in pins).values()) == {1}
    tested = {name: str(pin).removeprefix("==") for name, pin in pins}
    for name, allowed in holding(RANGES):
        assert tested[name] in allowed, name


def test_ranges_pin_nothing_and_constraints_pin_all():
    def operators(lines):
        return {part.operator for r in requirements(lines) for part in r.specifier}

    assert operators(RANGES) <= {">=", "<", "!="}
    assert operators(PINS) == {"=="}
    assert not any(r.url for r in requirements([*RANGES, *PINS]))
