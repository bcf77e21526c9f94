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
