"""Colours for the measures: the city by one of them, and a building's shared walls."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api.data import Floats, area_vectors
from citymend_studio.pictures.picture import Layer, LegendEntry, Picture
from citymend_studio.state.measures import measure_text
from citymend_studio.state.view import View
from citymend_studio.theme import Theme

_SCALE = tuple(f"scale_{n}" for n in range(5))  # the theme's colours, from low to high
_LIFT = 2e-4  # of the building's size, by which shared walls float above their polygons


def measure_colours(
    column: str, values: Sequence[float | None], theme: Theme
) -> tuple[Floats, list[LegendEntry]]:
    """(n, 3) colours in classes of about as many units each, and their legend."""
    numbers = np.array([np.nan if value is None else value for value in values], float)
    known, colours = ~np.isnan(numbers), np.tile(theme.rgb("skipped"), (len(values), 1))
    legend: list[LegendEntry] = []
    if known.any():
        # Where many share the least value, as those with no shared wall do, they are one class.
        ordered = np.sort(numbers[known])
        above = ordered[ordered > ordered[0]]
        apart = int(len(above) < 0.8 * len(ordered))
        shares = np.linspace(0, 1, len(_SCALE) + 1 - apart)[1:]
        tops = np.quantile(above, shares, method="higher") if len(above) else []
        tops = np.unique([*ordered[:apart], *tops])
        names = [_SCALE[round(n)] for n in np.linspace(0, len(_SCALE) - 1, len(tops))]
        colours[known] = theme.table(names)[tops.searchsorted(numbers[known])]
        legend = [(n, f"≤ {measure_text(column, t)}") for n, t in zip(names, tops, strict=True)]
    return colours, legend + [("skipped", "Not measured")] * (not known.all())


def add_shared_walls(picture: Picture, patches: Floats | None, view: View) -> None:
    """Cover the walls where they lie against a neighbour."""
    if patches is not None and len(patches) and not view.explode:
        normals = area_vectors(patches)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
        lifted = patches + normals[:, None] * _LIFT * np.linalg.norm(np.ptp(picture.bounds, axis=0))
        colour = view.colours.rgb("shared")
        picture.layers["shared walls"] = Layer(lifted, colour, depth="skin", cut=True)
        picture.legend.append(("shared", "Shared wall"))
