"""Convert the coordinates of an export into its one reference system, with pyproj."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from citymend.formats.axis_order import STRETCHED
from citymend.formats.coordinates import CoordinateSystem, known_crs
from citymend.formats.crs import SWAP, CoordinateError, CrsInfo, is_adv_name, single_code
from citymend.model.arrays import Floats
from citymend.model.frame import Frame

if TYPE_CHECKING:
    import pyproj

Conversion = Callable[[Floats], Floats]


class Reprojection:
    """Gives map coordinates in one system: the one that is named, or else the first that it meets.

    Args:
        one_code: whether the output names its system by a single code, as CityJSON does.

    Attributes:
        name: of the output's system, as it was spelled; `crs` is that system. Unless it was
            named, both are known after the first call of `points`.
    """

    def __init__(
        self, name: str | None, note: Callable[[str], None], one_code: bool = False
    ) -> None:
        self._note, self._one_code, self._asked = note, one_code, bool(name)
        self._conversions: dict[tuple[str | None, CrsInfo], Conversion] = {}
        self.name, self.crs = name, CrsInfo()
        if name:
            self._choose(name, known_crs(name))

    def points(self, system: CoordinateSystem, frame: Frame, local: Floats) -> Floats:
        """The map coordinates of (n, 3) points in the frame of a unit from `system`.

        Raises:
            CoordinateError: they cannot be converted.
        """
        key = system.name, system.crs
        if key not in self._conversions:
            if not self._asked and not self._conversions:
                self._choose(*key)
            self._conversions[key] = self._conversion(*key)
        points = self._conversions[key](system.to_map(frame.to_file(local)))
        return points.round(12 if self.crs.angular else 8) + 0.0  # drops the noise of rounding

    def _choose(self, name: str | None, crs: CrsInfo) -> None:
        self.name, self.crs = name, crs
        if self._one_code and len(crs.codes) > 1:
            self.crs = known_crs(single_code(crs))
            if self.crs.codes[0] == crs.codes[0]:
                self._note(
                    f"No one code stands for {name}, so the export names {crs.codes[0]} and has "
                    "heights in the unit of that."
                )
        elif crs.codes and name and is_adv_name(name) and "*" in name:
            self._note(f"The export names {crs.codes[0]} for {name}, without its heights' datum.")

    def _conversion(self, name: str | None, source: CrsInfo) -> Conversion:
        target = self.crs
        if not (source.codes and target.codes):
            self._check_unknown(name, source)
        elif source.proj(horizontal=True) != target.proj(horizontal=True):
            if not self._asked:
                self._note(f"Buildings in {name} were converted to {self.name}, that of the first.")
            return self._transformation(name, source)
        elif _has_heights(source) and _has_heights(target) and source.proj() != target.proj():
            return self._transformation(name, source)
        scale = np.array([source.across / target.across] * 2 + [source.up / target.up])
        return lambda points: points * scale

    def _check_unknown(self, name: str | None, source: CrsInfo) -> None:
        """Refuse to mix an unknown system with another. What names none goes with the rest."""
        if self._asked:
            what = f"the unknown system {name}" if name else "no reference system"
            raise CoordinateError(f"it names {what}, so --to-crs needs --crs to say what it is in")
        if (name and name != self.name) or source.angular != self.crs.angular:
            names = " and ".join(each or "no named system" for each in (self.name, name))
            raise CoordinateError(f"it has buildings in {names}, which one export cannot hold")

    def _transformation(self, name: str | None, source: CrsInfo) -> Conversion:
        """Heights change datum if both systems have one, and otherwise only their unit."""
        import pyproj

        target = self.crs
        spatial = source.geocentric or target.geocentric
        spatial = spatial or (_has_heights(source) and _has_heights(target))
        ends = [info.proj(horizontal=not spatial) for info in (source, target)]
        start, end = (each.to_3d() if each and spatial else each for each in ends)
        cannot = f"its coordinates cannot be converted from {name} to {self.name}"
        try:
            transformer = pyproj.Transformer.from_crs(start, end)
        except pyproj.exceptions.ProjError:
            raise CoordinateError(cannot) from None
        # The unit of the heights that pyproj takes and gives: metres, or the system's own.
        before, after = (i.up if spatial and _has_heights(i) else 1.0 for i in (source, target))
        into = (SWAP if source.north_first else np.eye(3)) * [1, 1, source.up / before]
        out = (SWAP if target.north_first else np.eye(3)) * [1, 1, after / target.up]
        checked = False

        def convert(points: Floats) -> Floats:
            nonlocal checked
            found = np.column_stack(transformer.transform(*(points @ into).T.tolist()))
            if not np.isfinite(found).all():
                raise CoordinateError(f"{cannot}; see --crs and --axis-order")
            found = found @ out
            if not checked and len(found):
                checked = True
                self._check_accuracy(transformer, name, found[0])
            return found

        return convert

    def _check_accuracy(
        self, transformer: "pyproj.Transformer", name: str | None, place: Floats
    ) -> None:
        used = (
            transformer if transformer.name != "unknown" else transformer.get_last_used_operation()
        )
        if "ballpark" in used.description.lower():
            self._note(
                f"PROJ has no grid or datum shift from {name} to {self.name}, so it made none. "
                "Places or heights may be off by many metres."
            )
        if self.crs.outside(place) > STRETCHED:
            self._note(f"The buildings lie far outside the area in which {self.name} is used.")


def _has_heights(info: CrsInfo) -> bool:
    system = info.proj()
    return system is not None and len(system.axis_info) > 2
