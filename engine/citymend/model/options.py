"""The choices that steer a repair."""

from dataclasses import dataclass, field
from typing import Literal

from citymend.model.errors import CitymendError
from citymend.model.tolerances import Tolerances

Method = Literal["auto", "local", "shrinkwrap", "kinetic"]
Preset = Literal["default", "paper"]

CONSTRAINTS = ("t1", "t2", "t3", "g1", "g2", "g3")
GLOBAL_HEURISTICS = ("depth", "ndepth", "dist", "dev")
LOCAL_HEURISTICS = ("dof", "area", "flatness", "volume", "curvature", "unknown", "profit")
ORDER_2018 = ("depth:desc", "dof:desc")
ORDER_2013 = ("unknown:asc", "profit:desc", "volume:desc")
MOST_KEYS = 4  # heuristics in one order


def parse_order(order: tuple[str, ...]) -> list[tuple[str, bool]]:
    """Each heuristic's name, and whether it is descending, which it is unless it says `:asc`.

    Raises:
        CitymendError: for an unknown heuristic or direction, or too many.
    """
    known = GLOBAL_HEURISTICS + LOCAL_HEURISTICS
    if len(order) > MOST_KEYS:
        raise CitymendError(f"a carving order has at most {MOST_KEYS} heuristics")
    keys = []
    for text in order:
        name, _, direction = text.lower().partition(":")
        if name not in known or direction not in {"", "asc", "desc"}:
            raise CitymendError(
                f"'{text}' is no carving order: take one of {', '.join(known)}, with :asc or :desc"
            )
        keys.append((name, direction != "asc"))
    return keys


@dataclass(frozen=True, slots=True)
class Options:
    """How to repair.

    Attributes:
        method: one method, or `auto` for the ladder of all three.
        preset: `paper` carves as the 2018 paper does: no evidence, guide faces or second tries.
        order: the carving order, as `heuristic:asc` or `heuristic:desc`, first key first.
        disabled: constraints to switch off: topological `t1` to `t3`, geometrical `g1` to `g3`.
        weld: metres within which input vertices, edges and faces are taken to meet.
        smoothness: the kinetic method's lambda, the weight of surface area against the data.
        resolve_overlaps: whether to rebuild overlapping parts so that they share faces.
    """

    method: Method = "auto"
    preset: Preset = "default"
    order: tuple[str, ...] = ORDER_2018
    disabled: frozenset[str] = frozenset()
    weld: float = 0.003
    smoothness: float = 0.5
    resolve_overlaps: bool = False
    tolerances: Tolerances = field(default_factory=Tolerances)


DEFAULTS = Options()
