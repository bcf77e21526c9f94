"""Pictures of polygons: a building's input with its faults, and a result."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from citymend.studio_api.data import Fault, Point, labels
from citymend_studio.pictures.picture import (
    GLASS,
    DrawStyle,
    Layer,
    LegendEntry,
    PickTarget,
    Picture,
)
from citymend_studio.state.city import UnitModel
from citymend_studio.state.display_mesh import DisplayMesh
from citymend_studio.state.names import label_name
from citymend_studio.state.replay_data import DisplayResult
from citymend_studio.state.view import Colouring

HOLE = 302  # the code of a shell that is not closed
_CHANGES = {
    "kept": ("neutral", "Kept"),
    "reshaped": ("reshaped", "Reshaped"),
    "added": ("added", "Added"),
    "dropped": ("dropped", "Dropped"),
    "sheet": ("sheet", "Loose sheet"),
}
_LABEL_COLOURS = {name: name for name in (*labels.BOUNDARIES, *labels.OPENINGS)} | {
    None: "neutral",
    "wall": labels.WALL,  # these are the classes of IFC elements
    "roof": labels.ROOF,
    "slab": labels.GROUND,
    "space": labels.CLOSURE,
    "window": labels.WINDOW,
    "door": labels.DOOR,
}
ANCHOR: LegendEntry = ("anchor", "Anchor")
PRESERVED: LegendEntry = ("preserved", "Preserved")


def label_entry(label: str | None) -> LegendEntry:
    return _LABEL_COLOURS.get(label, "other"), label_name(label)


def polygons_picture(
    mesh: DisplayMesh,
    keys: Sequence[LegendEntry],
    style: DrawStyle,
    kind: Literal["input", "result"] | None = None,
) -> Picture:
    """Polygons, each in the colour of its key. Dark backs show holes and flips."""
    picture, legend = style.picture(), sorted(set(keys))
    numbers = {key: i for i, key in enumerate(legend)}
    ranks = np.array([numbers[key] for key in keys], int)
    # Coplanar polygons of two colours would flicker, so each colour floats at its own height.
    lifts = mesh.unit_normals * (1 + ranks[:, None]) * style.size * 1e-5
    mesh = mesh.shifted(lifts + style.spread(mesh.centres))
    colours = style.theme.table(name for name, _ in legend)[ranks[mesh.owners]]
    opacity = GLASS if style.view.see_through else 1.0
    picture.layers["polygons"] = Layer(
        mesh.corners, colours, opacity, sided=kind is not None, depth="behind", cut=True
    )
    picture.layers["edges"] = Layer(mesh.edges, style.edge_colour, cut=True)
    picture.legend = legend
    if kind:
        everything = np.arange(mesh.count)
        picture.target = PickTarget(
            kind, mesh, everything, mesh.centres, picture.shows(mesh.centres)
        )
    return picture


def input_picture(
    model: UnitModel,
    faults: Sequence[Fault],
    result: DisplayResult | None,
    ignored: Sequence[int],
    colouring: Colouring,
    style: DrawStyle,
) -> Picture:
    polygons = model.unit.shape.polygons
    keys = [label_entry(polygon.label) for polygon in polygons]
    if colouring == "change":
        fates = [_CHANGES[fate] for fate in (result and result.fates) or ["kept"] * len(keys)]
        keys[: len(fates)] = fates
    elif colouring == "state":
        keys = [ANCHOR] * len(keys)
    for i in (i for i, polygon in enumerate(polygons) if polygon.source is None and polygon.rings):
        keys[i] = _CHANGES["added"]
    for i in (
        i for i, polygon in enumerate(polygons) if not polygon.rings and len(model.mesh.owners)
    ):
        keys[i] = keys[model.mesh.owners[0]]  # cut away, so it needs no entry in the legend
    left_out = set(ignored)
    for i in left_out:
        keys[i] = ("dropped", "Ignored")
    marked = [faults[i] for i in style.view.marked_faults if i < len(faults)]
    picture = polygons_picture(model.mesh, keys, style, "input")
    if colouring == "label":
        _add_textures(
            picture, model, [None if i in left_out else i for i in range(len(keys))], style
        )
    if faults and not style.view.explode:
        _add_faults(picture, model, faults, marked, style)
    return picture


def result_picture(
    model: UnitModel, result: DisplayResult | None, colouring: Colouring, style: DrawStyle
) -> Picture:
    """A result; where there is none, the outline of the input."""
    if result is None or result.mesh is None:
        return outline_picture(model, style)
    if colouring == "change":
        keys = [_CHANGES[role] for role in result.roles]
        if result.disputed:  # between readings, only what tells them apart matters
            keys = [("neutral", "In every reading")] * len(keys)
        for i in result.disputed:
            keys[i] = ("vote_inside", "In this reading only")
    elif colouring == "state":
        by_role = {"added": PRESERVED, "sheet": _CHANGES["sheet"]}
        keys = [by_role.get(role, ANCHOR) for role in result.roles]
    else:
        keys = [label_entry(label) for label in result.labels]
    picture = polygons_picture(result.mesh, keys, style, "result")
    if colouring == "label":
        polygons = (result.outcome.shape or model.unit.shape).polygons
        _add_textures(picture, model, [polygon.source for polygon in polygons], style)
    return picture


def outline_picture(model: UnitModel, style: DrawStyle) -> Picture:
    """The edges of the input, which stand in for what is not there or not there yet."""
    picture = style.picture()
    picture.layers["edges"] = Layer(model.mesh.edges, style.theme.rgb("wire"), cut=True)
    return picture


def add_dots(
    picture: Picture, key: LegendEntry, places: Sequence[Point], model: UnitModel, style: DrawStyle
) -> None:
    """Mark places in the file's coordinates so that they show through everything."""
    if places and not style.view.explode:
        dots = model.to_local(places)[:, None]
        picture.layers[f"{key[0]} dots"] = Layer(
            dots, style.theme.rgb(key[0]), width=12, depth="top"
        )
        picture.legend.append(key)


def _add_faults(
    picture: Picture,
    model: UnitModel,
    faults: Sequence[Fault],
    marked: Sequence[Fault],
    style: DrawStyle,
) -> None:
    """Outline every fault, or only the marked ones, which then show through the building."""
    colour, shown = style.theme.rgb("fault"), marked or faults
    paths = [model.to_local(fault.path) for fault in shown if len(fault.path) > 1]
    lines = [np.stack([path[:-1], path[1:]], axis=1) for path in paths]
    dots = model.to_local([fault.location for fault in shown if len(fault.path) < 2])
    depth: Literal["top", "near"] = "top" if marked else "near"
    segments = np.concatenate([np.empty((0, 2, 3)), *lines])
    picture.layers["faults"] = Layer(
        segments, colour, width=4 if marked else 3, depth=depth, cut=True
    )
    picture.layers["fault dots"] = Layer(
        dots[:, None], colour, width=14 if marked else 10, depth="top", cut=True
    )
    if marked and marked[0].code != HOLE:
        faulty = model.mesh.take(np.array(sorted({i for f in marked for i in f.polygons}), int))
        picture.layers["faulty"] = Layer(faulty.corners, colour, 0.35, depth="near", cut=True)
    picture.legend.append(("fault", "Error"))


def _add_textures(
    picture: Picture, model: UnitModel, sources: Sequence[int | None], style: DrawStyle
) -> None:
    """Cover the picture's polygons, which are pieces of those input polygons, with their images."""
    mesh = picture.target.mesh if picture.target else None
    if mesh is None or mesh.uvs is None or not style.view.textures or style.view.see_through:
        return
    numbers = {path: i for i, path in enumerate(model.pixels)}
    by_source = {source: numbers.get(path, -1) for source, path in model.images.items()}
    images = np.array([-1 if s is None else by_source.get(s, -1) for s in sources])[mesh.owners]
    images[np.isnan(mesh.uvs).any(axis=(1, 2))] = -1
    for number, image in enumerate(model.pixels.values()):
        own, white = images == number, np.full(3, 255.0)
        picture.layers[f"texture {number}"] = Layer(
            mesh.corners[own], white, depth="skin", cut=True, image=image, uvs=mesh.uvs[own]
        )


def polygons_at(model: UnitModel, places: Sequence[Point]) -> list[int]:
    """The polygons that `DisplayMesh.place_on` gave these places for."""
    if not (places and len(model.mesh.corners)):
        return []
    centres = model.mesh.corners.mean(axis=1)
    gaps = (np.linalg.norm(centres - place, axis=1) for place in model.to_local(places))
    return [int(model.mesh.owners[gap.argmin()]) for gap in gaps]
