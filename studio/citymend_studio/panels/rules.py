"""The Rules tab: pause on a constraint, switch it off, or change the carving order."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QScrollArea

from citymend.studio_api.data import (
    CONSTRAINTS,
    GLOBAL_HEURISTICS,
    LOCAL_HEURISTICS,
    Options,
    parse_order,
)
from citymend_studio.panels.commands import Commands
from citymend_studio.panels.widgets import (
    STRETCH,
    DropDown,
    Panel,
    button,
    column,
    framed,
    label,
    row,
)
from citymend_studio.state import playing
from citymend_studio.state.events import Changed
from citymend_studio.state.names import CONSTRAINT_NAMES, heuristic_name, sentence
from citymend_studio.state.session import Session

_KEYS = 3  # of the carving order
_BEFORE_CARVING = "g2"
_NO_SAY = "No constraint has a say in the graph cut. These rules are the carving's."


class Rules(Panel):
    """Any change here goes to a second run, which is shown beside the building's own."""

    follows = Changed.REPLAY | Changed.VIEW | Changed.PROJECT

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        grid = QGridLayout()
        grid.setVerticalSpacing(5)
        grid.setColumnStretch(0, 1)
        for i, title in enumerate(("Constraint", "Keeps", "Pause")):
            grid.addWidget(label(title, "small"), 0, i)
        self.used = {key: QCheckBox(CONSTRAINT_NAMES[key]) for key in CONSTRAINTS}
        self.pauses = {key: QCheckBox() for key in CONSTRAINTS}
        self.kept = {key: label(role="muted") for key in CONSTRAINTS}
        for i, key in enumerate(CONSTRAINTS, 1):
            name = CONSTRAINT_NAMES[key]
            self.used[key].clicked.connect(lambda on, key=key: self._switch(key, on))
            self.pauses[key].setToolTip(f"Pause whenever {name} preserves a tetrahedron")
            self.pauses[key].setAccessibleName(self.pauses[key].toolTip())
            self.pauses[key].clicked.connect(lambda on, key=key: playing.pause_on(session, key, on))
            if key == _BEFORE_CARVING:
                self.pauses[key].setEnabled(False)
                self.pauses[key].setToolTip(f"{name} acts before the carving, so no step names it")
            grid.addWidget(self.used[key], i, 0)
            grid.addWidget(self.kept[key], i, 1, Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(self.pauses[key], i, 2, Qt.AlignmentFlag.AlignCenter)
        keys = [
            (f"{heuristic_name(name)}, {end} first", f"{name}:{way}")
            for name in (*GLOBAL_HEURISTICS, *LOCAL_HEURISTICS)
            for way, end in (("desc", "high"), ("asc", "low"))
        ]
        tip = "What decides which tetrahedron is next"
        nothing = [("Nothing", None)]
        self.order = [DropDown(tip, self._reorder, nothing * (i > 0) + keys) for i in range(_KEYS)]
        order = QGridLayout()
        order.setColumnStretch(1, 1)
        order.setVerticalSpacing(4)
        for i, choice in enumerate(self.order):
            order.addWidget(label("then by" if i else "Order by", "muted"), i, 0)
            order.addWidget(choice, i, 1)
        self.paper = QCheckBox("The paper's rules only")
        self.paper.setToolTip("Carve as the 2018 paper does, with no extrusions and no graph cut")
        self.paper.clicked.connect(lambda on: self._try(preset="paper" if on else "default"))
        self.note = label(_NO_SAY, "small", wrap=True)
        self._adopt = framed(
            row(button(commands["adopt"], "button"), STRETCH, margins=(12, 0, 12, 8))
        )
        scroll = QScrollArea(widgetResizable=True)
        parts = column(self.note, grid, self.paper, order, STRETCH, margins=12, spacing=10)
        scroll.setWidget(framed(parts, "panel"))
        self.setLayout(column(scroll, self._adopt))

    @property
    def _options(self) -> Options:
        second = self.session.replays.second_options if self.session.view.mode == "runs" else None
        return second or self.session.selection.options

    def refresh(self, change: Changed) -> None:
        session, options = self.session, self._options
        self.setEnabled(session.selection.model is not None and "tetrahedra" in session.stages)
        replay = session.replay
        is_carving = replay is not None and replay.carving is not None
        self._adopt.setVisible(session.view.mode == "runs")
        self.note.setVisible("cut" in session.stages)
        for key in CONSTRAINTS:
            self.used[key].setChecked(key not in options.disabled)
            self.pauses[key].setChecked(key in session.playback.pause_on)
            aim = sentence(replay.constraints.get(key) if replay else None)
            self.used[key].setToolTip(
                f"{aim} Switch it off to see a second run without it.".strip()
            )
            counts = is_carving and key != _BEFORE_CARVING
            count = str(replay.reasons.count(key)) if replay and counts else "\N{EN DASH}"
            self.kept[key].setText(count)
        order = [f"{name}:{'desc' if high else 'asc'}" for name, high in parse_order(options.order)]
        for i, choice in enumerate(self.order):
            choice.select(order[i] if i < len(order) else None)
        self.paper.setChecked(options.preset == "paper")

    def _switch(self, key: str, on: bool) -> None:
        disabled = self._options.disabled
        self._try(disabled=disabled - {key} if on else disabled | {key})

    def _reorder(self, _: object) -> None:
        self._try(order=tuple(choice.value for choice in self.order if choice.value))

    def _try(self, **changes: Any) -> None:
        self.session.compare_rules(replace(self._options, **changes))
