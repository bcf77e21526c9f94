"""The position on the timeline, and playing at a speed."""

from dataclasses import dataclass, field

BASE_RATE = 6.0  # steps a second at speed 1
SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 20.0, 100.0)


@dataclass
class Playback:
    """Position `k` shows step `k` being decided; position `length` shows the result.

    Attributes:
        reasons: the reason for each step, such as `g1`.
        pause_on: playing stops at each step that has one of these reasons.
        pause_at: it also stops at these positions.
    """

    reasons: tuple[str, ...] = ()
    length: int = 0
    position: int = 0
    playing: bool = False
    speed: float = 1.0
    pause_on: frozenset[str] = frozenset()
    pause_at: frozenset[int] = frozenset()
    _fraction: float = field(default=0.0, repr=False)

    @property
    def ended(self) -> bool:
        return self.position >= self.length

    @property
    def at_a_stop(self) -> bool:
        reason = self.reasons[self.position] if self.position < len(self.reasons) else None
        return reason in self.pause_on or self.position in self.pause_at

    def load(self, reasons: tuple[str, ...], length: int) -> None:
        """Load another run. A position at the end stays at the end."""
        position = length if self.length and self.ended else self.position
        self.reasons, self.length = reasons, length
        self.seek(position)

    def clear(self) -> None:
        """Empty the timeline. The speed and the reasons to pause on stay."""
        self.reasons, self.length, self.position, self.playing = (), 0, 0, False

    def seek(self, position: int) -> None:
        self.position = min(max(position, 0), self.length)
        self._fraction = 0.0

    def advance(self, seconds: float) -> bool:
        """Play on for some time. Returns whether anything changed."""
        if not self.playing:
            return False
        self._fraction += seconds * BASE_RATE * self.speed
        steps, self._fraction = int(self._fraction), self._fraction % 1
        for _ in range(steps):
            self.position = min(self.position + 1, self.length)
            if self.ended or self.at_a_stop:
                self.playing = False
                break
        return steps > 0
