"""The command line: its commands and flags, and what it shows."""

from citymend.cli.program import main

__all__ = ["main"]
