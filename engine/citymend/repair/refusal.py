"""How a method says that it has no result."""


class Refusal(Exception):
    """A try ended without a solid. The message gives the cause, as a clause about the unit."""
