"""The events by which the state tells the window of changes."""

from collections.abc import Callable
from enum import Flag, auto
from pathlib import Path
from typing import Generic, ParamSpec

from citymend.studio_api.data import Floats

Arguments = ParamSpec("Arguments")


class Changed(Flag):
    """The parts of the state that have changed, and may have to be shown anew."""

    FILE = auto()
    ROWS = auto()
    FILTER = auto()
    UNIT = auto()
    REPLAY = auto()
    STEP = auto()
    VIEW = auto()
    PROJECT = auto()
    ACTIVITY = auto()


class EventEmitter(Generic[Arguments]):
    """Calls its listeners in the order in which they connected."""

    def __init__(self) -> None:
        self._listeners: list[Callable[Arguments, object]] = []

    def connect(self, listener: Callable[Arguments, object]) -> None:
        self._listeners.append(listener)

    def emit(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        for listener in self._listeners:
            listener(*args, **kwargs)


class Events:
    """The events of one session.

    Attributes:
        failed: a job could not be done; `noticed` is for news that needs no answer.
        pointed: the camera should show these (n, 3) points of the unit.
        queue_opened: the work now goes on in the queue.
        typed: a person has entered this text in the field of the tool in hand.
        used: a file was opened, or a project saved.
    """

    def __init__(self) -> None:
        self.changed: EventEmitter[Changed] = EventEmitter()
        self.failed: EventEmitter[str] = EventEmitter()
        self.noticed: EventEmitter[str] = EventEmitter()
        self.pointed: EventEmitter[Floats] = EventEmitter()
        self.queue_opened: EventEmitter[[]] = EventEmitter()
        self.typed: EventEmitter[str] = EventEmitter()
        self.used: EventEmitter[Path] = EventEmitter()
