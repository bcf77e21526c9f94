"""The colours of a theme and a palette, by the name of what they stand for."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

import citymend_assets
from citymend.studio_api.data import CitymendError, Floats

THEMES = ("light", "dark")
PALETTES = ("paper", "colour-blind")


@dataclass(frozen=True, eq=False)
class Theme:
    """`colours` holds `#rrggbb` by name, as in `citymend_assets/themes`."""

    colours: dict[str, str]

    def __getitem__(self, name: str) -> str:
        return self.colours[name]

    def rgb(self, name: str) -> Floats:
        """(3,) from 0 to 255."""
        return np.array(list(bytes.fromhex(self[name][1:])), float)

    def vote_colours(self, votes: Floats) -> Floats:
        """(n, 3) the colours of (n,) votes, on the scale from -1 for outside to 1 for inside."""
        stops = self.table(("vote_outside", "vote_even", "vote_inside"))
        return np.column_stack([np.interp(votes, (-1, 0, 1), channel) for channel in stops.T])

    def vote_scale(self, count: int) -> list[str]:
        """That scale as so many `#rrggbb` colours, for a legend."""
        colours = self.vote_colours(np.linspace(-1, 1, count)).astype(np.uint8)
        return [f"#{colour.tobytes().hex()}" for colour in colours]

    def table(self, names: Iterable[str]) -> Floats:
        """(n, 3) the colours of some names."""
        return np.array([self.rgb(name) for name in names]).reshape(-1, 3)


@cache
def load_theme(name: str, palette: str = "paper") -> Theme:
    for given, known in ((name, THEMES), (palette, PALETTES)):
        if given not in known:
            raise CitymendError(f"'{given}' is not one of {', '.join(known)}")
    theme = json.loads(citymend_assets.path(f"themes/{name}.json").read_bytes())
    palettes = json.loads(citymend_assets.path("themes/palettes.json").read_bytes())
    return Theme(theme | palettes[palette] | {"valid": theme["neutral"]})
