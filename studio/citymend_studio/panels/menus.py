"""Which commands each menu holds."""

from collections.abc import Iterable

from PySide6.QtWidgets import QMenu, QMenuBar

from citymend_studio.panels.commands import Commands
from citymend_studio.panels.session_commands import GESTURES, MODES, MOST_PANES, TOOL_COMMANDS
from citymend_studio.state.lessons import SAMPLES, lessons
from citymend_studio.state.view import MOST_STAGES


def fill_menus(bar: QMenuBar, commands: Commands, recent: QMenu) -> None:
    def each(prefix: str, names: Iterable[object]) -> str:
        return " ".join(f"{prefix}-{name}" for name in names)

    menus = {
        "&File": "open recent | save save-as | export | picture film | quit",
        "&Edit": "undo redo | clear | find | options",
        "&View": f"{each('mode', MODES)} | fit see-through explode textures colouring"
        " | section section-facing section-level | theme palette present | escape",
        "&Repair": "repair-all cancel | next previous where | accept leave | "
        f"{each('choose', range(MOST_PANES))} | adopt adopt-shown",
        "&Tools": f"{' '.join(TOOL_COMMANDS)} | {each('gesture', GESTURES)} | deeper nearer",
        "&Play": "play forward back first last | faster slower | rejected-carving | "
        + each("stage", range(MOST_STAGES)),
        "&Learn": f"{each('open', (s.name for s in SAMPLES))} | "
        f"{each('open', (lesson.name for lesson in lessons()))} | contrast",
        "&Help": "keys about",
    }
    for title, names in menus.items():
        menu = bar.addMenu(title)
        menu.setToolTipsVisible(True)
        for name in names.split():
            if name == "|":
                menu.addSeparator()
            elif name == "recent":
                menu.addMenu(recent)
            else:
                menu.addAction(commands[name])
