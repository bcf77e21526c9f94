"""Heights in a file's coordinates, whose up axis and unit need not be those of the frame."""

import numpy as np

from citymend.model.frame import Frame


def local_height(frame: Frame, height: float) -> float:
    """A height of the file in local metres."""
    up = np.abs(frame.axes[:, 2]).argmax()
    return float((height - frame.origin[up]) * frame.axes[up, 2])


def file_height(frame: Frame, level: float) -> float:
    """A local height as the file would give it."""
    up = np.abs(frame.axes[:, 2]).argmax()
    return float(level / frame.axes[up, 2] + frame.origin[up])
