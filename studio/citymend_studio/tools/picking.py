"""Picking: what lies under the pointer or in a box, its highlight, and its description."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from citymend.studio_api.data import Floats, Point, as_point
from citymend_studio.pictures.camera import Camera, Size
from citymend_studio.pictures.cells import marked_cells
from citymend_studio.pictures.city import MARK
from citymend_studio.pictures.picture import DrawStyle, Layer, Picture
from citymend_studio.state.names import label_name, quantity
from citymend_studio.state.session import Session

Pixel = tuple[float, float]


class Pick(NamedTuple):
    """A unit, cell, polygon or hole by its number, and where it was hit, in the unit's frame.

    Attributes:
        snap: what the point was snapped to, in words.
    """

    number: int
    point: Point = (0.0, 0.0, 0.0)
    snap: str = ""


class Pointer(NamedTuple):
    """A pixel of a pane of `size`, seen through a camera, with the picks that are `held`."""

    camera: Camera
    pixel: Pixel
    size: Size
    held: tuple[Pick, ...] = ()

    @property
    def ray(self) -> tuple[Floats, Floats]:
        """The origin and the direction of the ray through the pixel."""
        return self.camera.eye, self.camera.ray(*self.pixel, self.size)


def picks_of(numbers: Sequence[int], points: Floats) -> list[Pick]:
    return [Pick(number, as_point(point)) for number, point in zip(numbers, points, strict=True)]


def numbers_of(picks: Sequence[Pick]) -> list[int]:
    return [pick.number for pick in picks]


def points_of(picks: Sequence[Pick]) -> Floats:
    return np.array([pick.point for pick in picks], float).reshape(-1, 3)


def distinct_picks(picks: Sequence[Pick]) -> list[Pick]:
    """The first pick of each number."""
    first: dict[int, Pick] = {}
    for pick in picks:
        first.setdefault(pick.number, pick)
    return list(first.values())


def under(picture: Picture, pointer: Pointer) -> list[Pick]:
    """What the pointer's ray hits, nearest first."""
    if picture.target is None:
        return []
    polygons, points = picture.hits(*pointer.ray)
    if not len(polygons) and picture.target.kind == "unit":  # from afar, only its mark is there
        centres = picture.target.centres
        gaps = np.hypot(*(pointer.camera.project(centres, pointer.size) - pointer.pixel).T)
        near = np.flatnonzero((gaps <= MARK) & picture.target.within)
        polygons = near[np.argsort(gaps[near])]
        points = centres[polygons]
    return distinct_picks(picks_of(picture.target.numbers[polygons].tolist(), points))


def in_box(picture: Picture, pointer: Pointer, corner: Pixel) -> list[Pick]:
    """All whose centres are drawn between the pointer and another corner, at any depth."""
    if (target := picture.target) is None:
        return []
    low, high = np.sort([pointer.pixel, corner], axis=0)
    pixels = pointer.camera.project(target.centres, pointer.size)
    found = np.flatnonzero(((pixels >= low) & (pixels <= high)).all(axis=1) & target.within)
    numbers = found if target.kind == "cell" else target.numbers[found]
    return picks_of(numbers.tolist(), target.centres[found])


def highlight(
    session: Session, picture: Picture, numbers: Sequence[int], filled: bool = False
) -> dict[str, Layer]:
    """The layers that mark some things of a picture. Polygons are outlined, or also `filled`."""
    target, model = picture.target, session.selection.model
    if target is None or not numbers:
        return {}
    if target.kind == "cell" and model and session.replay and session.replay.cells:
        style = DrawStyle(session.view, model.mesh.bounds)
        return marked_cells(session.replay.cells, numbers, "pick", style)
    mesh = target.mesh.take(np.flatnonzero(np.isin(target.numbers, numbers)))
    colour = session.view.colours.rgb("pick")
    layers = {"pick edges": Layer(mesh.edges, colour, width=2, depth="top")}
    if filled and target.kind != "hole":
        layers["pick"] = Layer(mesh.corners, colour, 0.4, depth="near")
    return layers


def mark_points(session: Session, picks: Sequence[Pick]) -> dict[str, Layer]:
    """The layers that show picked points as dots, joined in their order."""
    points = points_of(picks)
    lines, colour = np.stack([points[:-1], points[1:]], axis=1), session.view.colours.rgb("pick")
    return {
        "pick dots": Layer(points[:, None], colour, width=10, depth="top"),
        "pick edges": Layer(lines, colour, width=2, depth="top"),
    }


def describe(session: Session, picture: Picture, number: int) -> str:
    """A line on one thing of a picture, for the status line."""
    target, replay, model = picture.target, session.replay, session.input_model
    if target is None or target.kind == "hole":
        return session.selection.faults[number].message if target else ""
    if target.kind == "unit":
        return session.project.rows[number].name
    if target.kind == "cell":
        name = f"{replay.cell_names[0].capitalize() if replay else 'Cell'} {number}"
        if replay is None or replay.votes is None or number >= len(replay.votes):
            return name
        return f"{name} · {(1 + replay.votes[number]) / 2:.0%} of its votes say inside"
    area = quantity(float(target.mesh.areas[number]), "m²")
    if target.kind == "input" and model:
        polygon = model.unit.shape.polygons[number]
        return f"{label_name(polygon.label)} · {area} · {polygon.id or f'polygon {number}'}"
    labels = replay.result.labels if replay and not session.choices else ()
    return f"{label_name(labels[number])} · {area}" if number < len(labels) else area
