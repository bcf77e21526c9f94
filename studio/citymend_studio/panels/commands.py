"""Commands as Qt actions, so that a menu item, a button and a key always agree."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from citymend_studio.panels.style import icon
from citymend_studio.theme import Theme

Text = str | Callable[[], str]


@dataclass(frozen=True, slots=True)
class Command:
    """Something that the user can do.

    Attributes:
        text: in menus; `short` on buttons, where it differs.
        keys: shortcuts, separated by spaces.
        checked: whether it is on, for one that can be.
        primary: whether its button has the accent colour.
    """

    name: str
    text: Text
    tip: Text
    run: Callable[[], object]
    keys: Text = ""
    icon: Text = ""
    enabled: Callable[[], object] = lambda: True
    checked: Callable[[], object] | None = None
    short: str = ""
    primary: bool = False


class Commands:
    """The actions of one window, by name."""

    def __init__(self, window: QWidget, commands: Iterable[Command], ran: Callable[[], None]):
        self._commands = {command.name: command for command in commands}
        self._actions = {name: QAction(window) for name in self._commands}
        self._applied: dict[str, object] = {}
        for name, action in self._actions.items():
            action.setObjectName(name)
            action.setCheckable(self._commands[name].checked is not None)
            action.setIconVisibleInMenu(
                not action.isCheckable() and not self._commands[name].primary
            )
            action.triggered.connect(lambda _=False, run=self._commands[name].run: run())
            if action.isCheckable():  # Qt toggles it, but only the state knows whether it is on
                action.triggered.connect(ran)
            window.addAction(action)

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def refresh(self, theme: Theme) -> None:
        for name, command in self._commands.items():
            action = self._actions[name]
            action.setEnabled(bool(command.enabled()))
            if command.checked:
                action.setChecked(bool(command.checked()))
            words = [
                _text_of(each) for each in (command.text, command.tip, command.keys, command.icon)
            ]
            if self._applied.get(name) == (words, theme):
                continue
            self._applied[name] = (words, theme)
            text, tip, keys, sign = words
            action.setText(text)
            action.setIconText(command.short or text)
            action.setShortcuts([QKeySequence(key) for key in keys.split()])
            key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{tip} ({key})" if key else tip)
            if sign:
                action.setIcon(icon(sign, theme, "on_accent" if command.primary else "text"))


def _text_of(words: Text) -> str:
    return words if isinstance(words, str) else words()
