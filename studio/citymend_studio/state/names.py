"""The names of methods, constraints, labels, errors and keys on screen, and number formats."""

import re
import sys

from citymend.studio_api.data import CONSTRAINTS, TITLES, Outcome

METHOD_NAMES = {
    "auto": "Automatic",
    "local": "Local",
    "shrinkwrap": "Shrink-wrap",
    "kinetic": "Kinetic",
}
_PAPERS_NAMES = {
    "t1": "Topological I",
    "t2": "Topological II",
    "t3": "Topological III",
    "g1": "Geometrical I",
    "g2": "Geometrical II",
    "g3": "Geometrical III",
}
CONSTRAINT_NAMES = {
    name: _PAPERS_NAMES.get(name, module.replace("_", " ").capitalize())
    for name, module in CONSTRAINTS.items()
}
HEURISTIC_NAMES = {"ndepth": "NDepth", "dof": "DoF"}


def native_keys(text: str) -> str:
    """A text with this system's names for the modifier keys. Qt's Ctrl is Command on a Mac."""
    if sys.platform == "darwin":
        return text.replace("Ctrl+", "Cmd+").replace("Alt+", "Option+")
    return text


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def label_name(label: str | None) -> str:
    """`OuterFloorSurface` as `Outer floor`."""
    if not label:
        return "No label"
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label.removesuffix("Surface") or label)
    return words.capitalize()


def error_name(code: int) -> str:
    return TITLES.get(code, "Error")


def heuristic_name(heuristic: str) -> str:
    return HEURISTIC_NAMES.get(heuristic, heuristic.capitalize())


def maker_name(outcome: Outcome) -> str:
    """The method and the labeller that made a result, such as `shrink-wrap, by carving`."""
    if outcome.labeller is None:
        return "relabelling" if outcome.method == "relabel" else f"{outcome.method} repair"
    labeller = "carving" if outcome.labeller == "carving" else "the graph cut"
    return f"{METHOD_NAMES[outcome.method or 'auto'].lower()}, by {labeller}"


def reason_name(reason: str) -> str:
    if reason == "path":
        return "Carving path"
    words = reason if reason == "post-assertion" else reason.replace("-", " ")
    return CONSTRAINT_NAMES.get(reason, words.capitalize())


def quantity(value: float, unit: str) -> str:
    """A quantity with as many decimals as its size deserves."""
    return f"{value:,.{0 if abs(value) >= 100 or value == 0 else 1}f} {unit}"


def percent(share: float) -> str:
    """A share. One that is not zero never reads as zero."""
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{share:.{1 if 0 < share < 0.1 else 0}%}"


def sentence(phrase: str | None) -> str:
    """One of the engine's phrases with a capital and a full stop."""
    return phrase[0].upper() + phrase[1:].removesuffix(".") + "." if phrase else ""
