"""The choices that steer a repair."""

from dataclasses import dataclass, field
from typing import Literal

from citymend.model.errors import CitymendError
from citymend.model.tolerances import DEFAULT_DOUBT, DEFAULT_WELD, Tolerances

Method = Literal["auto", "local", "shrinkwrap", "kinetic"]
Labels = Literal["keep", "fill", "correct"]
Preset = Literal["default", "paper"]

# Each carving constraint's name, and its file in `pipeline/label/carving/constraints`.
CONSTRAINTS = {
    "t1": "dangling_anchor",
    "t2": "complex_edge",
    "t3": "singular_vertex",
    "g1": "flat_hole",
    "g2": "ill_shaped",
    "g3": "orientation",
}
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
        method: one method, or `auto` for all three, as far as they are needed.
        preset: `paper` carves as the 2018 paper does: no caps as faces, no extrusions and no
            graph cut.
        order: the carving order, as `heuristic:asc` or `heuristic:desc`, first key first.
        disabled: constraints to switch off: topological `t1` to `t3`, geometrical `g1` to `g3`.
        weld: metres within which input vertices, edges and faces are taken to meet.
        smoothness: the graph cut's lambda, the weight of surface area against the votes.
        resolve_overlaps: whether to rebuild overlapping parts so that they share faces.
        fallback: whether the graph cut may follow a carving that is not good enough.
        doubt: the share of the volume by which plausible readings may differ in a repaired unit.
        labels: `fill` labels every polygon that has no label, in valid units too; `correct` also
            replaces the labels that the geometry contradicts.
        gap: metres up to which gaps and empty openings in the envelope of IFC are closed.
        to_lods: the levels of detail, from 0 to 3, at which that envelope is written.
        ground_height: metres, in the IFC project's own heights; None for its ground floor's.
        merge_parts: whether the parts of a building that touch become one solid.
        triangulate: whether all polygons become triangles, in valid units too.
    """

    method: Method = "auto"
    preset: Preset = "default"
    order: tuple[str, ...] = ORDER_2018
    disabled: frozenset[str] = frozenset()
    weld: float = DEFAULT_WELD
    smoothness: float = 0.5
    resolve_overlaps: bool = False
    tolerances: Tolerances = field(default_factory=Tolerances)
    fallback: bool = True
    doubt: float = DEFAULT_DOUBT
    labels: Labels = "keep"
    gap: float = 0.5
    to_lods: tuple[int, ...] = (3,)
    ground_height: float | None = None
    merge_parts: bool = False
    triangulate: bool = False

    @property
    def carves_alone(self) -> bool:
        """Whether the carving's result stands, good or not, so that chosen rules show in it."""
        own_rules = bool(self.disabled) or parse_order(self.order) != parse_order(ORDER_2018)
        return own_rules or self.preset == "paper" or not self.fallback


DEFAULTS = Options()
