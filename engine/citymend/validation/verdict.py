"""The result of a validation. It is apart from the checks, so that it loads no compiled code."""

from dataclasses import dataclass

from citymend.model.fault import Fault


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the validator found, lowest code first. Warnings do not make a unit invalid."""

    errors: tuple[Fault, ...] = ()
    warnings: tuple[Fault, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether there is no error."""
        return not self.errors
