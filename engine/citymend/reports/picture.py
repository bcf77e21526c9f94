"""Draw polygons with their faults marked. It needs no display and no OpenGL."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from PIL import Image, ImageDraw

from citymend.geometry.planes import plane_axes
from citymend.geometry.triangulation import flatten, pack, triangulate
from citymend.model import labels
from citymend.model.arrays import Floats, Ints, as_point
from citymend.model.shape import Polygon

_OVERSAMPLING = 2  # pixels a side for each one of the picture, which smooths the edges
_FILL = 0.86  # the share of the picture's width or height that the polygons span
_MANY_POLYGONS = 300  # from here on edges are thin, or they would hide the faces
_DEPTH_BIAS = 0.01  # pixels by which a face must be nearer, so that coplanar ones do not flicker
_LINE_BIAS = 1.5  # pixels that a line may lie behind a face, such as its own, and still show
_BACKGROUND = (247, 248, 250)
_EDGE = (58, 66, 80)
_MARK = (220, 38, 38)
_BACK = (104, 116, 146)
_FAULTY = (250, 204, 96)
_PLAIN = (226, 229, 234)
_COLOURS = {labels.ROOF: (206, 200, 194), labels.GROUND: (190, 200, 192)}
_LIGHT = np.array([-0.35, 0.75, 0.56])


def picture(
    polygons: Sequence[Polygon],
    paths: Sequence[Floats] = (),
    places: Sequence[Floats] = (),
    faulty: Sequence[int] = (),
    *,
    size: tuple[int, int] = (360, 270),
    view: tuple[float, float] = (-60.0, 25.0),
    see_through: bool = False,
) -> Image.Image:
    """A parallel view of polygons, whose backs are dark. Marks show through, paler, if hidden.

    Args:
        paths: (k, 3) lines to mark in red.
        places: (3,) points to circle.
        faulty: the polygons to colour.
        view: the eye's bearing from the x axis and its height, in degrees.
        see_through: leave out the polygons that face the eye, but for their edges.
    """
    width, height = (side * _OVERSAMPLING for side in size)
    parts = [(index, part) for index, whole in enumerate(polygons) for part in _make_valid(whole)]
    vertices, triangles, owners = triangulate([part for _, part in parts])
    owners = np.array([index for index, _ in parts], np.int64)[owners]
    outlines = pack(polygons)
    axes = _axes(*view)
    seen = vertices @ axes.T
    low, high = (outlines.points @ axes.T).min(axis=0), (outlines.points @ axes.T).max(axis=0)
    zoom = _FILL / max(*((high - low)[:2] / (width, height)), 1e-12)

    def on_screen(points: Floats) -> Floats:
        centred = (np.reshape(points, (-1, 3)) @ axes.T - (low + high) / 2) * zoom
        return centred * (1, -1, 1) + (width / 2, height / 2, 0)

    a, b, c = seen[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    front = normals[:, 2] > 0
    paint = np.array([_COLOURS.get(p.label or "", _PLAIN) for p in polygons], float)
    paint[list(faulty)] = _FAULTY
    colours = paint[owners]
    if not see_through:
        is_faulty = np.isin(owners, faulty)[:, None]
        colours = np.where(front[:, None], colours, np.where(is_faulty, colours * 0.8, _BACK))
    colours *= 0.74 + 0.26 * np.abs(normals @ _LIGHT)[:, None]

    drawn = np.flatnonzero(~front | (not see_through))
    nearest, depth = _rasterize(on_screen(vertices)[triangles[drawn]], width, height)
    image = Image.fromarray(np.vstack([colours[drawn], _BACKGROUND]).astype(np.uint8)[nearest])
    pen = ImageDraw.Draw(image, "RGBA")
    weight = _OVERSAMPLING if len(polygons) < _MANY_POLYGONS else 1
    for ring in np.split(on_screen(outlines.points), outlines.rings[1:-1]):
        _stroke(pen, np.vstack([ring, ring[:1]]), depth, _EDGE, weight, 0)
    for path in paths:
        _stroke(pen, on_screen(path), depth, _MARK, 2 * _OVERSAMPLING + 1, 90)
    for x, y, _ in on_screen(np.array(places)).tolist():
        pen.circle((x, y), 7 * _OVERSAMPLING, outline=_MARK, width=2 * _OVERSAMPLING)
    return image.resize(size, Image.Resampling.LANCZOS)


def view_of(polygons: Sequence[Polygon], paths: Sequence[Floats]) -> tuple[float, float]:
    """A view from the side on which the marks lie, askew to the walls."""
    points = pack(polygons).points
    steps = np.diff(points[:, :2], axis=0) @ (1, 1j)
    walls = math.degrees(np.angle((steps**4 / np.maximum(abs(steps), 1e-9) ** 3).sum())) / 4
    low, high = points.min(axis=0), points.max(axis=0)
    marked = np.concatenate(paths) if len(paths) else points
    side = marked.mean(axis=0) - (low + high) / 2
    wanted = math.degrees(math.atan2(side[1], side[0])) - walls
    bearing = min((35, 125, 215, 305), key=lambda turn: -math.cos(math.radians(turn - wanted)))
    below = marked[:, 2].max() < low[2] + 0.1 * (high[2] - low[2])
    return walls + bearing, -22.0 if below else 28.0


def _make_valid(polygon: Polygon) -> list[Polygon]:
    """The polygon; if its rings cross, the parts that are inside an odd number of them."""
    points, rings, starts = pack([polygon])
    if len(points) < 4 or np.diff(rings).min() < 3:
        return [polygon]
    flat, [plane] = flatten(points, rings, starts)
    outer, *inner = np.split(flat, rings[1:-1])
    if (area := shapely.Polygon(outer, inner)).is_valid:
        return [polygon]
    axes = np.array(plane_axes(as_point(plane[3:6])))
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shapely.make_valid(area))))
    return [
        Polygon(tuple(plane[:3] + np.array(r.coords[:-1]) @ axes for r in shapely.get_rings(part)))
        for part in parts
        if part.area
    ]


def _axes(bearing: float, height: float) -> Floats:
    """Rightward, upward and toward the eye."""
    turn, tilt = math.radians(bearing), math.radians(height)
    right = np.array([-math.sin(turn), math.cos(turn), 0.0])
    eye = np.array([math.cos(turn), math.sin(turn), math.tan(tilt)]) * math.cos(tilt)
    return np.array([right, np.cross(eye, right), eye])


def _rasterize(triangles: Floats, width: int, height: int) -> tuple[Ints, Floats]:
    """For each pixel the nearest of (m, 3, 3) triangles or -1, and how near that is."""
    nearest, depth = np.full((height, width), -1), np.full((height, width), -np.inf)
    for index, (a, b, c) in enumerate(triangles.tolist()):
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        if abs(area) < 1e-6:
            continue
        xs, ys, _ = zip(a, b, c, strict=True)
        window = _pixels(ys, height), _pixels(xs, width)
        y, x = np.ogrid[window]
        u = ((x - a[0]) * (c[1] - a[1]) - (y - a[1]) * (c[0] - a[0])) / area
        v = ((y - a[1]) * (b[0] - a[0]) - (x - a[0]) * (b[1] - a[1])) / area
        z = a[2] + u * (b[2] - a[2]) + v * (c[2] - a[2])
        covered = (
            (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9) & (z > depth[window] + _DEPTH_BIAS)
        )
        depth[window][covered] = z[covered]
        nearest[window][covered] = index
    return nearest, depth


def _pixels(coordinates: Sequence[float], size: int) -> slice:
    start = min(max(int(min(coordinates)), 0), size)
    return slice(start, min(max(int(max(coordinates)) + 1, start), size))


def _stroke(
    pen: ImageDraw.ImageDraw,
    path: Floats,
    depth: Floats,
    colour: tuple[int, int, int],
    width: int,
    hidden_alpha: int,
) -> None:
    """Draw a line on the screen, with `hidden_alpha` where something is in front of it."""
    for a, b in pairwise(path):
        samples = np.linspace(a, b, min(int(math.dist(a[:2], b[:2]) / 2), 2000) + 2)
        x = samples[:, 0].astype(int).clip(1, depth.shape[1] - 3)
        y = samples[:, 1].astype(int).clip(1, depth.shape[0] - 3)
        farthest = np.minimum.reduce([depth[y + i, x + j] for i in (-1, 2) for j in (-1, 2)])
        shown = samples[:, 2] >= farthest - _LINE_BIAS
        breaks = [0, *(np.flatnonzero(np.diff(shown)) + 1).tolist(), len(shown)]
        for start, end in pairwise(breaks):
            if alpha := 255 if shown[start] else hidden_alpha:
                ends = samples[[start, end - 1], :2].ravel().tolist()
                pen.line(ends, (*colour, alpha), width)
