"""Find the buildings of a model: each IfcBuilding, or each house of one that has several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from citymend.bim.envelope.barriers import Barriers, clusters, touching
from citymend.bim.envelope.leaks import Leak, find_leaks, with_pockets_closed
from citymend.bim.envelope.voxels import Voxels, dilated
from citymend.formats.ifc.reading import Element
from citymend.model.arrays import Bools, Floats

_AGAINST_ROOMS = 0.15  # of a fitting's area; a wall has nearly half, and a tree beside it little
_MAX_LEAKS = 5  # that are traced in one building


@dataclass(frozen=True, eq=False)
class House:
    """Elements that stand together, with the estimate of what they enclose.

    Attributes:
        building: the GlobalId of their IfcBuilding.
        sealed: the voxels that are indoors because a person closed a leak.
        unsealed: the places that a person closed, and that nothing surrounds.
    """

    building: str | None
    voxels: Voxels
    spaces: list[Element]
    leaks: list[Leak]
    sealed: Bools
    unsealed: list[Floats]

    @property
    def is_building(self) -> bool:
        """Whether it encloses a room or is meant to, as a garden wall, a car or a tree is not."""
        built = any(element.role != "fitting" for element in self.voxels.barriers.elements)
        return built and (bool(self.leaks) or bool(self.voxels.rooms.any()))


def houses_of(elements: list[Element], gap: float, closed: Floats) -> Iterator[House]:
    """The houses, one at a time, as their grids are large.

    Args:
        closed: (n, 3) places that a person has declared to be indoors.
    """
    spaces = [element for element in elements if element.role == "space"]
    solids = [element for element in elements if element.role != "space"]
    for cluster in clusters(solids or spaces, gap):  # a model may consist of spaces alone
        named: list[str | None] = [element.building for element in cluster if element.building]
        owners = list(dict.fromkeys(named or [None]))
        free = [element for element in cluster if element.building is None]
        for owner in owners:
            own = [element for element in cluster if element.building == owner]
            own += [] if owner is None else free if len(owners) == 1 else touching(own, free, gap)
            neighbours = [
                e for e in cluster if e.role == "wall" and e.building not in (owner, None)
            ]
            rooms = [space for space in spaces if len(owners) == 1 or space.building == owner]
            for voxels in _without_strays(own, gap):
                house = _house(owner, voxels, rooms, closed)
                walls = touching(voxels.barriers.elements, neighbours, gap / 10)
                if walls and (
                    house.leaks or not house.is_building
                ):  # a party wall is modelled once
                    lent = [replace(wall, role="fitting") for wall in walls]
                    grids = _without_strays(voxels.barriers.elements + lent, gap)
                    largest = max(grids, key=lambda grid: grid.barriers.areas.sum())
                    house = _house(owner, largest, rooms, closed)
                yield house


def _without_strays(elements: list[Element], gap: float) -> Iterator[Voxels]:
    """The grid of each cluster, without the fittings that lie against none of its rooms."""
    for cluster in clusters(elements, gap):
        voxels = Voxels.of(barriers := Barriers(cluster), gap)
        fitting = np.array([element.role == "fitting" for element in cluster])
        if fitting.any() and not fitting.all():
            rooms = with_pockets_closed(voxels).rooms_along(~fitting[barriers.owners])
            near = voxels.shares(dilated(rooms, voxels.room_steps + 2)) - _AGAINST_ROOMS
            stray = fitting & (np.bincount(barriers.owners, near * barriers.areas) < 0)
            if stray.any():
                kept = [element for element, gone in zip(cluster, stray, strict=True) if not gone]
                yield from (Voxels.of(Barriers(part), gap) for part in clusters(kept, gap))
                continue
        yield voxels


def _house(building: str | None, voxels: Voxels, spaces: list[Element], closed: Floats) -> House:
    unsealed, air = [], voxels.air
    for place in closed:
        if np.abs(voxels.centres(voxels.indices(place)) - place).max() < voxels.size:
            sealed = voxels.sealed(place)
            unsealed += [] if sealed else [place]
            voxels = sealed or voxels
    own = touching(voxels.barriers.elements, spaces, voxels.size)
    leaks = find_leaks(voxels, own, _MAX_LEAKS)
    return House(building, voxels, own, leaks, air & ~voxels.air, unsealed)
