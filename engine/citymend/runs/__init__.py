"""Runs over many units and files: the plan, worker processes, checkpoints and projects."""
