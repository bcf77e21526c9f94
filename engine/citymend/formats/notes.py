"""Notes: sentences that tell the user what was assumed or left out."""

TEMPLATES = "Buildings that are instances of a template are not checked, and stay as they are."
HAS_LOD2 = "{} has LoD2 geometry already, so none was added."
SHEETS_LEFT_OUT = "{} cannot tell sheets from the solid, so they are left out."


class Notes(list[str]):
    """A list of notes without repeats."""

    def add(self, sentence: str) -> None:
        """Append a note, unless the list has it."""
        if sentence not in self:
            self.append(sentence)
