"""Commands as Qt actions and menus, so that a menu item, a button and a key always agree."""

import fnmatch
import sys
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

import citymend_assets
from citymend_studio.panels.style import icon
from citymend_studio.state.names import native_keys
from citymend_studio.theme import Theme

Text = str | Callable[[], str]


@dataclass(frozen=True, slots=True)
class Command:
    """Something that the user can do. Texts that never change come from `commands.toml`.

    Attributes:
        checked: whether it is on, for one that can be.
        text: in menus; `short` on buttons and `tip` in its tooltip, where they differ.
        keys: shortcuts, separated by spaces; `mac_keys` replace them where macOS has taken them.
        primary: whether its button has the accent colour.
    """

    run: Callable[[], object]
    enabled: Callable[[], object] = lambda: True
    checked: Callable[[], object] | None = None
    text: Text = ""
    keys: Text = ""
    icon: Text = ""
    tip: str = ""
    short: str = ""
    primary: bool = False
    mac_keys: str = ""


class Commands:
    """The actions of one window by name, laid out in its menus as `commands.toml` says."""

    def __init__(self, window: QMainWindow, commands: Mapping[str, Command | QMenu]) -> None:
        self.actions: dict[str, QAction] = {}
        self._commands: dict[str, Command] = {}
        self._applied: dict[str, object] = {}
        menus = tomllib.loads(citymend_assets.path("commands.toml").read_text("utf-8"))
        for title, entries in menus.items():
            menu = window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for entry in entries:
                if not entry:
                    menu.addSeparator()
                for name in fnmatch.filter(commands, entry.pop("name", "")):
                    if isinstance(item := commands[name], QMenu):
                        menu.addMenu(item)
                    else:
                        menu.addAction(self._add(window, name, replace(item, **entry)))

    def __getitem__(self, name: str) -> QAction:
        return self.actions[name]

    def refresh(self, theme: Theme) -> None:
        for name, command in self._commands.items():
            action = self.actions[name]
            action.setEnabled(bool(command.enabled()))
            if command.checked:
                action.setChecked(bool(command.checked()))
            texts = [t() if callable(t) else t for t in (command.text, command.keys, command.icon)]
            if self._applied.get(name) == (texts, theme):
                continue
            self._applied[name] = (texts, theme)
            text, keys, icon_name = texts
            action.setText(text)
            action.setIconText(command.short or text)
            action.setShortcuts([QKeySequence(key) for key in keys.split()])
            key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip((native_keys(command.tip) or text) + f" ({key})" * bool(key))
            if icon_name:
                action.setIcon(icon(icon_name, theme, "on_accent" if command.primary else "text"))

    def _add(self, window: QMainWindow, name: str, command: Command) -> QAction:
        if command.mac_keys and sys.platform == "darwin":
            command = replace(command, keys=command.mac_keys)
        action = QAction(window, checkable=command.checked is not None)
        action.setObjectName(name)
        action.setIconVisibleInMenu(not (action.isCheckable() or command.primary))
        action.triggered.connect(lambda: command.run())
        if checked := command.checked:  # Qt toggles it, but only the state knows whether it is on
            action.triggered.connect(lambda: action.setChecked(bool(checked())))
        window.addAction(action)  # so that its key works while the menus are hidden
        self._commands[name], self.actions[name] = command, action
        return action
