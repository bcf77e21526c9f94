"""The bars above the viewport, for stages and labeller, and the playback controls below it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy

from citymend_studio.panels.commands import Commands
from citymend_studio.panels.timeline import Timeline
from citymend_studio.panels.widgets import (
    STRETCH,
    DropDown,
    Panel,
    button,
    column,
    framed,
    label,
    restyle,
    row,
)
from citymend_studio.state import captions, playing, quiz
from citymend_studio.state.events import Changed
from citymend_studio.state.playback import SPEEDS
from citymend_studio.state.session import Session
from citymend_studio.state.view import MOST_STAGES, timed_stage


class StageBar(Panel):
    follows = Changed.VIEW | Changed.REPLAY

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "top")
        self.buttons = [button(commands[f"stage-{i}"], "word") for i in range(MOST_STAGES)]
        self._arrows = [
            label("\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}", "muted") for _ in self.buttons
        ]
        parts = [part for pair in zip(self._arrows, self.buttons, strict=True) for part in pair]
        self.setLayout(row(STRETCH, *parts, STRETCH, margins=(8, 4, 8, 4), spacing=4))

    def refresh(self, change: Changed) -> None:
        view, count = self.session.view, len(self.session.stages)
        self.setVisible(view.mode in ("building", "runs"))
        for i, (arrow, stage) in enumerate(zip(self._arrows, self.buttons, strict=True)):
            arrow.setVisible(0 < i < count)
            stage.setVisible(i < count)
            restyle(stage, "large", view.presenting)


class LabellerBar(Panel):
    """Says that the graph cut decided and why, or that the stages on show are not the result."""

    follows = Changed.VIEW | Changed.REPLAY

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "top")
        self.heading, self.text = label(role="strong"), label(role="muted", wrap=True)
        self._buttons = [button(commands[n], "button") for n in ("rejected-carving", "adopt-shown")]
        head = row(self.heading, STRETCH, *self._buttons)
        self.setLayout(column(head, self.text, margins=(14, 5, 10, 7), spacing=2))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def refresh(self, change: Changed) -> None:
        note = captions.labeller_note(self.session)
        self.setVisible(note is not None)
        if note:
            self.heading.setText(note.heading)
            restyle(self.heading, "tone", note.tone)
            self.text.setText(note.sentence)
            for each in self._buttons:
                each.setVisible(each.defaultAction().isEnabled())


class PlaybackBar(Panel):
    follows = Changed.STEP | Changed.REPLAY | Changed.VIEW | Changed.ROWS | Changed.ACTIVITY

    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(session, "bottom")
        self.heading, self.sentence = label(role="figure"), label(role="sentence", wrap=True)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
        for words in (self.heading, self.sentence):
            words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.timeline = Timeline(session)
        self.counter = label(role="muted")
        self.counter.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.speed = DropDown(
            "Speed (- and +)",
            lambda index: playing.set_speed(session, index),
            ((f"{speed:g}\N{MULTIPLICATION SIGN}", i) for i, speed in enumerate(SPEEDS)),
        )
        self.speed.setFixedWidth(66)
        keys = (button(commands[name]) for name in ("first", "back", "play", "forward", "last"))
        self._controls = framed(row(row(*keys, spacing=0), self.timeline, self.counter, self.speed))
        caption = column(self.heading, self.sentence, margins=(6, 0, 6, 0), spacing=2)
        self.answers = [button(commands[f"answer-{i}"], "button") for i in range(len(quiz.CAUSES))]
        self._quiz = framed(row(*self.answers, STRETCH, margins=(6, 1, 0, 1), spacing=4))
        self._quiz.hide()  # or the window would open wide enough for both rows
        self._turn = button(commands["quiz"], "word", with_icon=False)
        bottom = row(self._controls, self._quiz, self._turn)
        self.setLayout(column(caption, bottom, margins=(8, 8, 10, 6), spacing=2))

    def refresh(self, change: Changed) -> None:
        session, playback, view = self.session, self.session.playback, self.session.view
        if change != Changed.STEP:  # sizes are fixed, so that no step resizes the viewport
            for words, lines in ((self.heading, 1), (self.sentence, 2)):
                restyle(words, "large", view.presenting)
                words.ensurePolished()
                words.setFixedHeight(words.fontMetrics().lineSpacing() * lines + 2)
            widest = "0" * (2 * max(len(str(playback.length)), 3) + 3)
            self.counter.setFixedWidth(self.counter.fontMetrics().horizontalAdvance(widest))
            has_steps = session.selection.editable and not session.project.is_ifc
            staged = has_steps and view.mode in ("building", "runs")
            self._controls.setVisible(staged and not view.quiz)
            self._turn.setVisible(staged and not (view.quiz and view.quiz.preserves))  # for room
            self._quiz.setVisible(view.quiz is not None)
            for answer in self.answers:
                answer.setVisible(answer.defaultAction().isEnabled())
                restyle(answer, "large", view.presenting)
            self._controls.setEnabled(playback.length > 0)
        caption = captions.caption(session)
        self.heading.setText(caption.heading)
        restyle(self.heading, "tone", caption.tone)
        self.sentence.setText(caption.sentence)
        # The step that is being decided counts, as it does in the heading.
        deciding = view.stage == timed_stage(session.stages) != "growth" and not playback.ended
        self.counter.setText(f"{playback.position + deciding} / {playback.length}")
        self.speed.select(SPEEDS.index(playback.speed))
