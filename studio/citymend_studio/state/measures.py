"""What is known of the open file's measures, and what they are called."""

from dataclasses import dataclass, field

from citymend.studio_api.data import Floats, Outcome
from citymend.studio_api.files import Key, Project

SHARED_WALLS = "shared walls"  # the colouring of a building that marks them
# Each column of the table: its name, which is a colouring of the city too; a short one; its unit.
MEASURES = {
    "volume": ("volume", "Volume", "m³"),
    "guessed_share": ("guessed share", "Guessed", "%"),
    "volume_min": ("least volume", "At least", "m³"),
    "volume_max": ("greatest volume", "At most", "m³"),
    "footprint_area": ("footprint area", "Footprint", "m²"),
    "ground_area": ("ground area", "Ground", "m²"),
    "wall_area": ("wall area", "Walls", "m²"),
    "shared_wall_area": ("shared wall area", "Shared", "m²"),
    "roof_area": ("roof area", "Roof", "m²"),
    "opening_area": ("opening area", "Openings", "m²"),
    "height": ("height", "Height", "m"),
    "eaves_height": ("eaves height", "Eaves", "m"),
}
COLUMN_OF = {name: column for column, (name, *_) in MEASURES.items()}


def measure_text(column: str, value: float | None) -> str:
    """A value with its unit."""
    if value is None:
        return "\N{EN DASH}"
    unit = MEASURES[column][2]
    value *= 100 if unit == "%" else 1
    if value >= 1e6:
        return f"{value / 1e6:.3g}M {unit}"
    return f"{value:,.{0 if value >= 1000 else 1}f}{' ' * (unit != '%')}{unit}"


@dataclass(eq=False)
class CityMeasures:
    """The measures of one open file. They are found in the background, once something shows them.

    Attributes:
        shown: whether the inspector has them open.
        asked: the project for which they were last asked; `project` the one that they are of.
        rows: each unit's row of the table.
        patches: (k, 3, 3) triangles in its frame that cover each unit's shared walls.
        outcomes: each unit's, with the options and edits of its building, so that only an edited
            building is repaired again.
    """

    shown: bool = False
    asked: Project | None = None
    project: Project | None = None
    rows: dict[Key, dict] = field(default_factory=dict)
    patches: dict[Key, Floats] = field(default_factory=dict)
    outcomes: dict[Key, tuple[object, Outcome]] = field(default_factory=dict)
