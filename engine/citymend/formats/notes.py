"""Notes: sentences that tell the user what was assumed or left out."""

from collections.abc import Sequence

from citymend.formats.options import BUILDINGS

HAS_LOD2 = "{} has LoD2 geometry already, so none was added."
SHEETS_LEFT_OUT = "{} cannot tell sheets from the solid, so they are left out."
NO_GEOMETRY = "It holds no geometry, so there was nothing to do."


def no_units(types: Sequence[str]) -> str:
    """The clause for an input that has no unit, though objects of these types have geometry."""
    others = [kind for kind in types if kind not in BUILDINGS]
    if not others:
        return "its buildings have no surfaces or solids of LoD1 or higher"
    flags = f"--types {','.join(others)}"
    if all(kind.endswith("Surface") for kind in others):
        flags += " --as-declared"
    held = ", ".join([*others, *["buildings without surfaces"] * (len(others) < len(types))])
    return (
        f"it has no building with geometry of LoD1 or higher. It holds {held}; "
        f"{flags} takes those that have surfaces or solids"
    )


class Notes(list[str]):
    """A list of notes without repeats."""

    def add(self, sentence: str) -> None:
        """Append a note, unless the list has it."""
        if sentence not in self:
            self.append(sentence)
