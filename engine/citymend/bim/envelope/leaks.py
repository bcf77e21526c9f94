"""Check an envelope: find where the outside gets into what should be indoors.

A porch, a passage and a courtyard are as wide at their mouth as within. A leak shows otherwise:
as a room behind a narrow opening, or as a space, a storey or a window that stands in the open.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from citymend.bim.body import ElementBody
from citymend.bim.boxing import main_axes
from citymend.bim.envelope.barriers import boxes_of
from citymend.bim.envelope.cells import EnvelopeCells
from citymend.bim.envelope.surfaces import flat_regions
from citymend.bim.envelope.voxels import Voxels, dilated, open_part
from citymend.formats.ifc.reading import Element
from citymend.geometry import rays
from citymend.geometry.jit import jit
from citymend.model.arrays import Bools, Floats, Ints, as_point

_NECK = 1.3  # how much wider than its widest way out a volume must be to count as a room
_MIN_POCKET = 0.03  # of the building's volume; a smaller one is a loggia or a light well
_LATTICE = 7  # points along each side of a space's box
_STANDING = 1.4  # metres above a space's floor: over a parapet, and under a low ceiling
_FINISH = 0.06  # metres under a space, where a floor must be: tiles and boards alone bear nothing
_OUTLYING = 4.0  # metres from the core of a room, beyond a usual porch or terrace
_WALLED_SIDES = 3  # of four; a space with fewer is a terrace, a porch or a passage
_STOREY_WALL = 2.0  # metres of height, from which a wall is no parapet and no foundation
_STOREY_WALLS = 3  # such walls that make a storey
_OUTSIDE_PANE = 0.45  # metres from a door or window at which its two sides are looked at
_MIN_PANE = 0.4  # metres across; a narrower door or window is a frame or a vent
_WIDTH_SLACK = 0.01  # metres by which a closure may be wider than the gap, for rounding
_ASKEW = np.array([3e-5, 7e-5, 5e-5])  # added to a direction, so that no ray runs along a wall
_PATH_POINTS = 40  # at most, in a reported path
_STEPS = np.vstack([np.eye(3, dtype=np.int64), -np.eye(3, dtype=np.int64)])


class Leak(NamedTuple):
    """A way from the outside into the building.

    Attributes:
        cause: what shows it, as a clause.
        place: (3,) where it enters.
        path: (n, 3) from the outside to the inside.
    """

    cause: str
    place: Floats
    path: Floats


def find_leaks(voxels: Voxels, spaces: list[Element], limit: int) -> list[Leak]:
    """At most `limit` leaks that the voxels show, each into another volume."""
    leaks: list[Leak] = []
    for cause, point in _open_places(voxels, spaces):
        if not voxels.air[voxels.indices(point)]:
            continue  # it lies behind a leak that has been found
        path = _trace(voxels, point)
        sealed = voxels.sealed(path[0].round(3))
        mouth = path[(sealed or voxels).air[voxels.indices(path)].argmax()]
        beyond = path[-1] + 3 * (path[-1] - path[max(len(path) - 4, 0)])
        shown = np.vstack([path[: -1 : 1 + len(path) // _PATH_POINTS], beyond])
        leaks.append(Leak(cause, mouth, shown[::-1]))
        if len(leaks) == limit or sealed is None:
            break
        voxels = sealed
    return leaks


def with_pockets_closed(voxels: Voxels) -> Voxels:
    """The grid as it would be if no room lay open behind a narrow opening."""
    for _, point in _pockets(voxels):
        voxels = voxels.sealed(point) or voxels
    return voxels


def outlying(voxels: Voxels) -> tuple[float, Floats]:
    """The share of a building that lies far from its rooms in plan, and (n, 3) places in that."""
    near = dilated(np.max(voxels.rooms, axis=2), round(_OUTLYING / voxels.size))
    far = ~voxels.air & ~near[..., None]
    return np.count_nonzero(far) / np.count_nonzero(~voxels.air), voxels.sample(far, 3)


def _open_places(voxels: Voxels, spaces: list[Element]) -> Iterator[tuple[str, Floats]]:
    yield from _open_spaces(voxels, spaces)
    yield from _pockets(voxels)
    yield from _open_panes(voxels)
    yield from _open_storeys(voxels)


def _named(element: Element) -> str:
    return f"{element.name} ({element.id})" if element.name else element.id


def _lattice(space: Element, axes: Floats, height: float) -> tuple[Floats, float]:
    """(n, 3) points of a space at most `height` above its floor, and the area of each."""
    (box,), steps = boxes_of([space], axes), (np.arange(_LATTICE) + 0.5) / _LATTICE
    shares = np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)
    points = box[:3] + shares * (box[3:] - box[:3])
    points[:, 2] += min(height, (box[5] - box[2]) / 2)
    points = points @ axes
    area = float(np.prod(box[3:5] - box[:2])) / len(points)
    return points[ElementBody(None, space.items).contains(points)], area


def floorless(voxels: Voxels, spaces: list[Element], gap: float) -> tuple[float, Floats]:
    """The enclosed cubic metres under spaces that have no floor, and (n, 3) places in them.

    A floor that has dropped adds that volume to the building. A gallery has a space below it.
    """
    every = ElementBody(None, tuple(item for space in spaces for item in space.items))
    volume, places = 0.0, [np.empty((0, 3))]
    for space in spaces:
        points, area = _lattice(space, voxels.barriers.axes, _FINISH)
        points[:, 2] -= 2 * _FINISH
        found, depths = rays.cast(voxels.barriers.tree, points, as_point(_ASKEW - (0, 0, 1)))
        deep = (found >= 0) & (depths > gap)
        if not deep.any():
            continue
        middles = points[deep] - np.outer(depths[deep] / 2, (0, 0, 1))
        void = voxels.enclosed[voxels.indices(middles)] & ~every.contains(middles)
        # A space may start at the underside of its floor.
        for probes in (middles, points[deep] + (0, 0, 2 * _FINISH)):
            void &= ~voxels.barriers.contains(probes)
        volume += area * float(depths[deep][void].sum())
        places.append(middles[void][:1])
    return volume, np.concatenate(places)


def _open_spaces(voxels: Voxels, spaces: list[Element]) -> Iterator[tuple[str, Floats]]:
    """The indoor spaces whose floor is mostly in the air."""
    axes = voxels.barriers.axes
    for space in spaces:
        points, _ = _lattice(space, axes, _STANDING)
        is_open = voxels.air[voxels.indices(points)]
        if space.external or 2 * is_open.sum() <= len(points):
            continue
        points, tree = points[is_open], voxels.barriers.tree
        sides = (as_point(side + _ASKEW) for side in (*axes[:2], *-axes[:2]))
        if sum(rays.is_blocked(tree, points, side).mean() > 0.5 for side in sides) >= _WALLED_SIDES:
            middle = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
            yield f"the space {_named(space)} is open to the outside", middle


def _pockets(voxels: Voxels) -> Iterator[tuple[str, Floats]]:
    """The volumes of air that are much wider than every way into them."""
    clearance = (voxels.clearance * voxels.air)[::2, ::2, ::2]
    least, radius = _MIN_POCKET * np.count_nonzero(~voxels.air) / 8, voxels.radius + 1
    while radius < clearance.max():
        passable = clearance > radius
        parts = ndimage.label(passable & ~open_part(passable))[0]
        for number in np.unique(parts[(clearance >= _NECK * (radius + 1)) & (parts > 0)]).tolist():
            if (size := np.count_nonzero(dilated(parts == number, (radius + 1) // 2))) > least:
                widest = np.argwhere(
                    (parts == number) & (clearance == clearance[parts == number].max())
                )
                volume = size * (2 * voxels.size) ** 3
                cause = f"a room of about {volume:.0f} m³ is open to the outside"
                yield cause, voxels.centres(2 * widest[len(widest) // 2])
        radius = max(radius + 1, round(1.15 * radius))


def _open_panes(voxels: Voxels) -> Iterator[tuple[str, Floats]]:
    """The windows, and the doors under a roof, that have air on both sides."""
    tree = voxels.barriers.tree
    for element in voxels.barriers.elements:
        if element.role not in ("door", "window"):
            continue
        corners = np.concatenate(element.items)
        axes = main_axes(corners)
        along = corners.reshape(-1, 3) @ axes.T
        sizes, middle = np.ptp(along, axis=0), (along.min(axis=0) + along.max(axis=0)) / 2 @ axes
        sides = middle + np.outer([-1, 1], axes[0] * (sizes[0] / 2 + _OUTSIDE_PANE))
        if sizes[1:].min() < _MIN_PANE or not voxels.air[voxels.indices(sides)].all():
            continue
        if element.role == "window" or rays.is_blocked(tree, sides, (3e-5, 7e-5, 1.0)).any():
            cover = sum(rays.is_blocked(tree, sides, as_point(d)) * 1 for d in rays.sphere(50))
            cause = f"the {element.role} {_named(element)} has the outside on both its sides"
            yield cause, sides[np.argmax(cover)]


def _open_storeys(voxels: Voxels) -> Iterator[tuple[str, Floats]]:
    """The storeys that have walls, and no room between them."""
    walls = [element for element in voxels.barriers.elements if element.role == "wall"]
    levels = voxels.low[2] + (np.flatnonzero(voxels.rooms.any(axis=(0, 1))) + 0.5) * voxels.size
    for name in dict.fromkeys(wall.storey for wall in walls):
        boxes = boxes_of([wall for wall in walls if wall.storey == name], voxels.barriers.axes)
        boxes = boxes[boxes[:, 5] - boxes[:, 2] >= _STOREY_WALL]
        if len(boxes) < _STOREY_WALLS:
            continue
        bottom, top = np.median(boxes[:, [2, 5]], axis=0)
        if not ((levels > bottom + _STANDING / 2) & (levels < top)).any():
            middle = (boxes[:, :3].min(axis=0) + boxes[:, 3:].max(axis=0)) / 2
            middle[2] = (bottom + top) / 2
            storey = f"the storey {name}" if name else "a storey"
            yield f"{storey} has walls, and no room between them", middle @ voxels.barriers.axes


def wide_closures(cells: EnvelopeCells, gap: float) -> list[Leak]:
    """The faces before a room that no element covers, and that are wider than `gap` metres."""
    partition, leaks = cells.partition, []
    faces = partition.boundary(cells.inside)[0]
    faces = faces[(cells.owners[faces] < 0) & partition.sides(cells.indoors)[faces].any(axis=1)]
    groups = np.full(len(cells.owners), -1)
    groups[faces] = partition.face_planes[faces]
    for plane, rings, region in flat_regions(partition, cells.inside, groups):
        radius = shapely.maximum_inscribed_circle(region, _WIDTH_SLACK / 4)
        if 2 * radius.length > gap + _WIDTH_SLACK:
            place = partition.supports[plane].lift(np.array(radius.coords[0]))
            normal = np.cross(rings[0] - place, np.roll(rings[0], -1, axis=0) - place).sum(axis=0)
            path = place + np.outer([1, 0, -1], normal / np.linalg.norm(normal))
            cause = f"an opening of {2 * radius.length:.2f} m is wider than the gap of {gap:g} m"
            leaks.append(Leak(cause, place, path))
    return leaks


def _trace(voxels: Voxels, point: Floats) -> Floats:
    """The (n, 3) widest way out from near a point in the air."""
    clearance = np.where(voxels.air, voxels.clearance, 0)
    start = np.array(voxels.indices(point))
    while True:  # climb to the middle of the room
        low = np.maximum(start - 1, 0)
        around = clearance[tuple(map(slice, low, start + 2))]
        if around.max() <= clearance[tuple(start)] or around.size < 27:
            break
        higher = low + np.unravel_index(around.argmax(), around.shape)
        if np.linalg.norm(voxels.centres(higher) - point) > _STANDING / 2:
            break
        start = higher
    narrow = voxels.neck(tuple(start))
    return voxels.centres(_way_out(clearance > narrow, start, _STEPS))


@jit
def _way_out(passable: Bools, start: Ints, steps: Ints) -> Ints:
    """Breadth-first search: the (n, 3) voxels of a shortest path from `start` to the border."""
    a, b, c = passable.shape
    came, queue = np.zeros((a, b, c), np.int8), np.empty((a * b * c, 3), np.int32)
    x, y, z = start[0], start[1], start[2]
    came[x, y, z], head, tail = -1, 0, 0
    while 0 < x < a - 1 and 0 < y < b - 1 and 0 < z < c - 1:
        for k in range(6):
            u, v, w = x + steps[k, 0], y + steps[k, 1], z + steps[k, 2]
            if passable[u, v, w] and came[u, v, w] == 0:
                came[u, v, w], queue[tail, 0], queue[tail, 1], queue[tail, 2] = k + 1, u, v, w
                tail += 1
        if head == tail:
            break
        x, y, z = np.int64(queue[head, 0]), np.int64(queue[head, 1]), np.int64(queue[head, 2])
        head += 1
    path, count, step = np.empty((tail + 1, 3), np.int64), 0, 0
    while step >= 0:
        path[count, 0], path[count, 1], path[count, 2] = x, y, z
        step, count = int(came[x, y, z]) - 1, count + 1
        x, y, z = x - steps[step, 0], y - steps[step, 1], z - steps[step, 2]
    return path[:count][::-1]
