"""Sentences that both the command line and the Python API say."""

COMPILING = "Compiling the engine for this machine. It takes a minute or two, this one time."
