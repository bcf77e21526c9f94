"""The right panel: the selected unit's figures, advice, errors and history."""

import textwrap

from PySide6.QtWidgets import QLabel, QTabWidget

from citymend_studio.panels.attributes import Attributes
from citymend_studio.panels.candidates import Candidates
from citymend_studio.panels.commands import Commands
from citymend_studio.panels.errors import Errors
from citymend_studio.panels.items import ItemList, ListItem
from citymend_studio.panels.measures import MeasuresCard
from citymend_studio.panels.rules import Rules
from citymend_studio.panels.widgets import (
    STRETCH,
    DropDown,
    Elided,
    Panel,
    button,
    column,
    framed,
    label,
    restyle,
    row,
    set_quietly,
    slider,
    tooltip,
)
from citymend_studio.state import captions, editing
from citymend_studio.state.events import Changed
from citymend_studio.state.names import METHOD_NAMES, counted
from citymend_studio.state.session import Session


class UnitSummary(Panel):
    """The name and three figures: of the unit on show, or else of the file."""

    follows = Changed.ROWS | Changed.REPLAY | Changed.PROJECT | Changed.VIEW

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.title, self._subtitle = Elided("title"), Elided("small")
        self.figures = [label(role="figure") for _ in range(3)]
        self._names = [label(role="small") for _ in range(3)]
        tiles = [column(*pair, spacing=1) for pair in zip(self._names, self.figures, strict=True)]
        self.method = DropDown(
            "How this building is repaired",
            lambda method: editing.choose_method(session, method),
            ((name, method) for method, name in METHOD_NAMES.items()),
        )
        self.saved, self.certainty = label(role="small", wrap=True), label(role="small", wrap=True)
        self.certainty.setToolTip(
            "The least and the greatest volume among the plausible readings of the input,\n"
            "and the share of the solid's surface that is new"
        )
        self._method_row = framed(row(label("Method", "muted"), self.method, STRETCH))
        tip = "λ weighs surface area against the votes: a higher one gives a simpler solid"
        self.smoothness = slider(tip, 0, 19, lambda n: editing.set_smoothness(session, n / 20))
        self.smoothness.setTracking(False)
        self.smoothness.setPageStep(2)
        self._lambda = label(role="muted")
        self.smoothness.sliderMoved.connect(lambda n: self._lambda.setText(f"λ = {n / 20:.2f}"))
        self._lambda_row = framed(row(self._lambda, self.smoothness, spacing=10))
        self.setLayout(
            column(
                column(self.title, self._subtitle, spacing=2),
                framed(column(row(*tiles), self.certainty, margins=(10, 8, 10, 8)), "card"),
                self._method_row,
                self.saved,
                self._lambda_row,
                margins=(12, 10, 12, 0),
                spacing=8,
            )
        )

    def refresh(self, change: Changed) -> None:
        session, city, model = self.session, self.session.city, self.session.selection.model
        if model:
            unit, polygons = model.unit, counted(model.mesh.count, "polygon")
            title, subtitle = unit.id, f"{unit.kind} · LoD {unit.lod} · {polygons}"
        else:
            title = city.path.name if city else "No file"
            subtitle = counted(len(city.rows), "unit") if city else ""
        self.title.setText(title)
        self.title.setToolTip(tooltip(title))
        self._subtitle.setText(subtitle)
        figures = captions.figures(session)
        for name, value, figure in zip(self._names, self.figures, figures, strict=True):
            name.setText(figure.name)
            value.setText(figure.value)
            value.setToolTip(figure.tip)
            restyle(value, "tone", figure.tone)
        options, outcome = session.selection.options, session.selection.outcome
        self._method_row.setVisible(session.selection.editable and not session.project.is_ifc)
        self.method.select(options.method)
        known = outcome and session.replays.own and not session.replays.pending
        self.saved.setText(captions.what_is_saved(outcome) if outcome and known else "…")
        self.certainty.setText(captions.certainty(outcome))
        self.certainty.setVisible(bool(self.certainty.text()))
        self.saved.setVisible(session.selection.editable)
        self._lambda_row.setVisible(model is not None and "cut" in session.stages)
        self._lambda.setText(f"λ = {options.smoothness:.2f}")
        set_quietly(self.smoothness, options.smoothness * 20)


class Advice(Panel):
    """A lesson's words, or why the unit needs a person, with the commands that answer them."""

    follows = Changed.ROWS | Changed.REPLAY | Changed.PROJECT | Changed.VIEW

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        self.heading, self.text = Elided("strong"), label(wrap=True)
        self._deciding = framed(
            row(
                button(commands["accept"], "primary", with_icon=False),
                button(commands["leave"], "button", with_icon=False),
                button(commands["next"], "button", with_icon=False),
                STRETCH,
                button(commands["where"]),
                spacing=4,
            )
        )
        self._contrast = framed(row(button(commands["contrast"], "button"), STRETCH))
        self._stops = framed(
            row(
                button(commands["next-stop"], "primary"),
                button(commands["previous-stop"], "button"),
                STRETCH,
                *(button(commands[name]) for name in ("stop-change", "stop-remove")),
                spacing=4,
            )
        )
        self._compare = button(commands["compare"], "link")
        card = column(
            row(self.heading, STRETCH, self._compare),
            self.text,
            self._deciding,
            self._stops,
            self._contrast,
            margins=10,
        )
        self.setLayout(column(framed(card, "card"), margins=(12, 8, 12, 0)))

    def refresh(self, change: Changed) -> None:
        session, advice = self.session, captions.advice(self.session)
        self.setVisible(advice is not None)
        if advice:
            self.heading.setText(advice.heading)
            restyle(self.heading, "tone", advice.tone)
            _set_short(self.text, advice.sentence)
            taught = session.lesson is not None
            in_doubt = advice.tone == "warn" and not taught
            self._compare.setVisible(in_doubt and session.view.mode != "methods")
            self._contrast.setVisible(bool(session.lesson and session.lesson.contrast))
            self._stops.setVisible(session.has_stops)
            self._deciding.setVisible(not taught and session.selection.queued)


class HistoryList(Panel):
    follows = Changed.PROJECT | Changed.VIEW

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.list = ItemList("History", lambda index: editing.go_to_entry(session, index))
        self.list.setToolTip("Click an action to go back or forward to it")
        self.setLayout(column(self.list, margins=(0, 4, 0, 0)))

    def refresh(self, change: Changed) -> None:
        history = self.session.project.history
        items = [
            ListItem(
                entry.title,
                entry.key[0] if entry.key else "",
                "pencil-outline" if i else "folder-open-outline",
                "accent",
                "saved" if i and entry.project == history.saved else "",
                faint=i > history.index,
            )
            for i, entry in enumerate(history.entries)
        ]
        self.list.show_items(items, history.index, self.theme)


class Inspector(Panel):
    follows = Changed.UNIT | Changed.REPLAY | Changed.ROWS | Changed.VIEW

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session)
        self.summary, self.advice = UnitSummary(session), Advice(session, commands)
        self.errors, self.history = Errors(session), HistoryList(session)
        self.candidates, self.rules = Candidates(session), Rules(session, commands)
        self.attributes = Attributes(session)
        self.measures = MeasuresCard(session, commands)
        self.tabs = QTabWidget(usesScrollButtons=False)
        self.tabs.tabBar().setProperty("role", "narrow")
        for page, title, tip in (
            (self.errors, "Errors", "What is wrong with the input"),
            (self.candidates, "Candidates", "The tetrahedra that are next in line, with scores"),
            (self.rules, "Rules", "Pause on a constraint, switch it off, or change the order"),
            (self.attributes, "Info", "The building's attributes"),
            (self.history, "History", "Your actions, to undo and redo"),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(page, title), tip)
        self.setLayout(column(self.summary, self.measures, self.advice, self.tabs, spacing=0))
        self.setMinimumWidth(296)
        self._mode = session.view.mode

    def refresh(self, change: Changed) -> None:
        outcome, mode = self.session.selection.outcome, self.session.view.mode
        count = len(outcome.errors) if outcome else 0
        self.tabs.setTabText(
            0, f"Errors ({count if count < 100 else '99+'})" if count else "Errors"
        )
        if Changed.FILE in change:
            self.tabs.setCurrentWidget(self.errors)
        elif mode == "runs" != self._mode:
            self.tabs.setCurrentWidget(self.rules)
        self._mode = mode


def _set_short(shown: QLabel, text: str, most: int = 560) -> None:
    """Keep a long text from pushing the rest of the panel out. The tooltip has all of it."""
    fits = len(text) + 40 * text.count("\n") <= most
    shown.setText(text if fits else textwrap.shorten(text, most, placeholder="…"))
    shown.setToolTip("" if fits else tooltip(*textwrap.wrap(text, 80)))
