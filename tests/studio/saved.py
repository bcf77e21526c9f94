"""Reads back what the studio wrote."""

import numpy as np

from citymend.formats.opening import open_document
from citymend.validation.unit import validate_unit


def saved_unit(path, name):
    with open_document(path) as document:
        return next(unit for unit in document.units() if unit.id == name)


def valid_volume(unit):
    assert not validate_unit(unit).errors
    rings = (ring for polygon in unit.shape.boundary for ring in polygon.rings)
    return (
        sum(np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0) @ ring[0] for ring in rings) / 6
    )
