"""The base class of tools, and the settings that a tool can show."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from citymend_studio.pictures.picture import Layer, PickKind, Picture
from citymend_studio.state.session import Session
from citymend_studio.state.view import Gesture, Stage, labelling_stage
from citymend_studio.tools import picking
from citymend_studio.tools.picking import Pick, Pointer

MenuItems = dict[str, Callable[[], None]]


@dataclass(frozen=True)
class Setting:
    """A value that a person sets beside the tool's name.

    It is a drop-down list if it has `choices`, a slider if it has `limits`, and else a field in
    which a number is typed. Where the `default` is a text, Enter in the field calls `Tool.enter`.

    Attributes:
        name: its key in `View.tool_settings`. Two settings must not have one name.
        choices: the text and the value of each.
        gesture: the one with which it shows; None for all.
    """

    name: str
    tip: str
    default: Any
    unit: str = ""
    choices: tuple[tuple[str, Any], ...] = ()
    limits: tuple[float, float] | None = None
    gesture: Gesture | None = None

    def value(self, session: Session) -> Any:
        return session.view.tool_settings.get(self.name, self.default)

    def set(self, session: Session, value: Any) -> None:
        session.set_view(tool_settings={**session.view.tool_settings, self.name: value})


class Tool:
    """Turns what a person picks in the viewport into an edit.

    A subclass sets the attributes and writes `apply`. The other methods have defaults.

    Attributes:
        title: in the menu; `hint` stands over the viewport while the tool is in hand.
        icon: the name of a Material Design icon.
        picks: what it acts on. With `point`, that is the spot hit on whatever is drawn.
        gestures: the ways of picking that it offers, the usual one first.
        clicks: after how many picks it acts; None to wait for Enter. Ctrl always waits.
    """

    title: str
    tip: str
    key: str
    icon: str
    hint: str
    picks: PickKind | Literal["point"]
    gestures: tuple[Gesture, ...] = ("one", "brush", "box")
    clicks: int | None = 1
    settings: tuple[Setting, ...] = ()

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        """Act on some picks. An edit goes through `editing.commit`, which makes it one undo."""
        raise NotImplementedError

    def enter(self, session: Session, text: str, picks: Sequence[Pick]) -> None:
        """Act on a typed text, with the picks so far. Raises ValueError with what to type."""

    def hold(self, session: Session, picks: Sequence[Pick]) -> None:
        """Note the picks so far, which are not yet enough."""

    def is_complete(self, session: Session, picks: Sequence[Pick]) -> bool:
        """Whether it acts on some picks without waiting for Enter."""
        return self.clicks is not None and len(picks) >= self.clicks

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        """A line under the hint, on the picks so far and the one pointed at."""
        return ""

    def stage(self, session: Session) -> Stage:
        """The stage that is shown when the tool is taken."""
        if self.picks == "cell":
            return labelling_stage(session.stages)
        return "labels" if self.picks == "result" else "input"

    def prepare(self, session: Session, picture: Picture) -> None:
        """Change the picture while the tool is in hand: its layers, or what can be picked."""

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        """What is under the pointer, nearest first. A tool that snaps does it here."""
        return picking.under(picture, pointer)

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        """The layers that show what it would do with the picks so far and the one pointed at."""
        if self.picks == "point":
            return picking.mark_points(session, picks)
        return picking.highlight(session, picture, picking.numbers_of(picks), filled=True)

    def guide_layers(self, session: Session, held: Sequence[Pick]) -> dict[str, Layer]:
        """The layers that show where the next pick could go."""
        return {}

    def menu_items(self, session: Session, pick: Pick) -> MenuItems:
        """What it offers on a right-click, with no tool in hand."""
        return {}

    def accepts(self, session: Session, picture: Picture) -> bool:
        """Whether it can act on a picture. Of results, only the one to be saved takes picks."""
        kind = picture.target.kind if picture.target else None
        is_current = session.replay is session.replays.own and not session.replays.pending
        matches = kind not in (None, "unit") and self.picks in (kind, "point")
        return matches and (kind != "result" or is_current)


def typed_numbers(text: str, count: int, advice: str) -> list[float]:
    """The numbers of a text, between commas or spaces. Raises ValueError with the advice."""
    with suppress(ValueError):
        numbers = [float(word) for word in text.replace(",", " ").split()]
        if len(numbers) == count and all(map(math.isfinite, numbers)):
            return numbers
    raise ValueError(advice)
