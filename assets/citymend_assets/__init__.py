"""The samples, lessons and themes that ship with citymend."""

from pathlib import Path

__all__ = ["path"]


def path(name: str) -> Path:
    """Where a shipped file is, such as `samples/house.city.json`."""
    found = Path(__file__).parent / name
    if not found.exists():
        raise FileNotFoundError(f"citymend ships no file named {name}")
    return found
