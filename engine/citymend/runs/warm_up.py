"""The first call to a worker. The process that sends it need not have imported the engine."""

from typing import Any


def warm_up(action: Any) -> None:
    """Import what a `job.Action` needs, so that a worker is ready before the first unit is."""
    from citymend.geometry.compiling import preparing

    with preparing("loading"):
        from citymend.runs.tasks import load_action
    load_action(action)
