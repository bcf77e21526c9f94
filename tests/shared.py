"""Access to the real data and schemas, which lie beside the checkout."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file. Without it a test skips, or fails when CI=true."""
    path = SHARED / relative
    if not path.exists():
        reason = f"../shared/{relative} is not there"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return path
