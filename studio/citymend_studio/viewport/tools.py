"""What the pointer picks in a picture, and what a tool then does with it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from citymend.pipeline.label.carving import codes
from citymend.studio_api.data import Ints, labels
from citymend_studio.state import editing
from citymend_studio.state.mesh import ray_hits
from citymend_studio.state.session import Session
from citymend_studio.state.words import label_name, measured
from citymend_studio.viewport.camera import Camera, Size
from citymend_studio.viewport.cells import marked_cells
from citymend_studio.viewport.picture import Layer, Look, Picture, Target

Pixel = tuple[float, float]
Offers = dict[str, Callable[[], None]]

_KINDS = {
    "preserve": "cell",
    "carve": "cell",
    "ignore": "input",
    "close": "hole",
    "relabel": "result",
}
_NEAR = 14  # pixels within which a hole's rim is picked


def is_armed(session: Session, picture: Picture) -> bool:
    """Whether the tool in hand can act on a picture, which must be up to date."""
    kind = picture.target.kind if picture.target else None
    fresh = not session.thinking or kind != "result"
    return kind is not None and kind == _KINDS.get(session.view.tool) and fresh


def under(
    session: Session, picture: Picture, camera: Camera, pixel: Pixel, size: Size
) -> list[int]:
    """The things under a pixel, nearest first."""
    target = picture.target
    if target is None:
        return []
    polygons, _ = picture.hits(camera.eye, camera.ray(*pixel, size))
    if target.kind == "hole":
        polygons = np.concatenate([_rims_near(target, camera, pixel, size), polygons])
    numbers = target.numbers[polygons].tolist()
    if session.view.tool == "preserve" and numbers and target.beyond is not None:
        # On a cell that is settled already, one means the space in front of it.
        in_front = int(target.beyond[polygons[0]])
        if in_front >= 0 and target.within[in_front] and _is_settled(session, numbers[0]):
            numbers.insert(0, in_front)
    cells = session.study.cells if session.study else None
    if (
        session.view.tool == "preserve"
        and target.kind == "cell"
        and cells
        and not session.view.explode
    ):
        # Space that is carved already is not drawn, but it can be taken back.
        triangles, _ = ray_hits(cells.faces.corners, camera.eye, camera.ray(*pixel, size))
        passed = cells.beside[cells.faces.owners[triangles]].ravel()
        numbers += passed[(passed >= 0) & target.within[passed]].tolist()
    return list(dict.fromkeys(numbers))


def boxed(picture: Picture, camera: Camera, corners: tuple[Pixel, Pixel], size: Size) -> list[int]:
    """The things whose centres are drawn in a rectangle, at any depth."""
    if picture.target is None:
        return []
    low, high = np.sort(corners, axis=0)
    pixels = camera.project(picture.target.centres, size)
    found = np.flatnonzero(((pixels >= low) & (pixels <= high)).all(axis=1) & picture.target.within)
    return (found if picture.target.kind == "cell" else picture.target.numbers[found]).tolist()


def highlight(session: Session, picture: Picture, numbers: Sequence[int]) -> dict[str, Layer]:
    """The layers that show what the tool would act on."""
    target, view = picture.target, session.view
    if target is None or not numbers:
        return {}
    look = Look(view, session.model.mesh.bounds if session.model else picture.bounds)
    if target.kind == "cell" and session.study and (cells := session.study.cells):
        if view.reach == "brush" and view.tool != "select":
            gaps = np.linalg.norm(cells.centres[:, None] - cells.centres[list(numbers)], axis=2)
            numbers = np.flatnonzero(gaps.min(axis=1) < view.brush).tolist()
        return marked_cells(cells, numbers, "pick", look)
    mesh, colour = (
        target.mesh.take(np.flatnonzero(np.isin(target.numbers, numbers))),
        look.theme.rgb("pick"),
    )
    layers = {"pick edges": Layer(mesh.edges, colour, width=2, depth="top")}
    if target.kind in ("input", "result") and view.tool != "select":
        layers["pick"] = Layer(mesh.corners, colour, 0.4, depth="near")
    return layers


def apply(session: Session, numbers: Sequence[int]) -> None:
    """Use the tool in hand on some things."""
    view = session.view
    if not numbers:
        return
    if view.tool in ("preserve", "carve"):
        radius = view.brush if view.reach == "brush" else 0.0
        editing.sculpt(session, view.tool, numbers, radius, as_box=view.reach == "box")
    elif view.tool == "ignore":
        editing.ignore(session, numbers)
    elif view.tool == "close":
        editing.close_holes(session, numbers)
    elif view.tool == "relabel":
        editing.relabel(session, numbers, view.label)


def offers(session: Session, picture: Picture, number: int) -> Offers:
    """What can be done to one thing with no tool in hand."""
    kind = picture.target.kind if picture.target else None
    if session.thinking or not session.takes_edits:
        return {}
    if kind == "cell":
        noun = "cell" if "cells" in session.stages else "tetrahedron"
        return {
            f"Preserve this {noun}": partial(editing.sculpt, session, "preserve", [number]),
            f"Carve this {noun}": partial(editing.sculpt, session, "carve", [number]),
        }
    if kind == "result":
        return {
            f"Label as {label_name(label).lower()}": partial(
                editing.relabel, session, [number], label
            )
            for label in (*labels.BOUNDARIES, *labels.OPENINGS)
        }
    ignore = partial(editing.ignore, session, [number])
    return {"Ignore this face, or take it back": ignore} if kind == "input" else {}


def describe(session: Session, picture: Picture, number: int) -> str:
    """A line on one thing of a picture, for the status bar."""
    target, study = picture.target, session.study
    if target is None or target.kind == "hole":
        return session.faults[number].message if target else ""
    if target.kind == "unit":
        return session.city.rows[number].name if session.city else ""
    if target.kind == "cell":
        return f"{'Cell' if study and study.kinetic else 'Tetrahedron'} {number}"
    area = measured(float(np.linalg.norm(target.mesh.normals[number])), "m²")
    if target.kind == "input" and session.model:
        polygon = session.model.unit.shape.polygons[number]
        return f"{label_name(polygon.label)} · {area} · {polygon.id or f'polygon {number}'}"
    labels = study.result.labels if study and session.view.mode != "methods" else ()
    return f"{label_name(labels[number])} · {area}" if number < len(labels) else area


def _is_settled(session: Session, cell: int) -> bool:
    carving = session.study.carving if session.study else None
    if carving is None or session.playback.ended:
        return True
    return bool(carving.tetrahedra_at(session.playback.position)[cell] == codes.PRESERVED)


def _rims_near(target: Target, camera: Camera, pixel: Pixel, size: Size) -> Ints:
    """The hole whose rim passes nearest to a pixel, if it is near at all."""
    start, end = (camera.project(target.mesh.edges[:, i], size) for i in (0, 1))
    along = end - start
    shares = ((pixel - start) * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-9)
    gaps = np.linalg.norm(start + shares.clip(0, 1)[:, None] * along - pixel, axis=1)
    nearest = np.argsort(gaps)[:1]
    return target.mesh.edge_owners[nearest[gaps[nearest] < _NEAR]]
