"""Benchmarks. They time machine code, so no kernel runs as Python unless one asks for that."""

import os

os.environ.setdefault("CITYMEND_COMPILE", "1")
