"""Pictures of polygons: a building's input with its faults, and a result."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from citymend.studio_api.data import Fault, Floats, Point, labels
from citymend_studio.state.city import Model
from citymend_studio.state.mesh import Mesh, convex_mesh
from citymend_studio.state.study import Result
from citymend_studio.state.view import Colouring
from citymend_studio.state.words import label_name
from citymend_studio.viewport.picture import GLASS, Key, Layer, Look, Picture, Target

_HOLE = 302  # the code of a shell that is not closed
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
ANCHOR: Key = ("anchor", "Anchor")
PRESERVED: Key = ("preserved", "Preserved")


def label_key(label: str | None) -> Key:
    return _LABEL_COLOURS.get(label, "other"), label_name(label)


def polygons_picture(
    mesh: Mesh, keys: Sequence[Key], look: Look, kind: Literal["input", "result"] | None = None
) -> Picture:
    """Polygons, each in the colour of its key. Dark backs show holes and flips."""
    picture, legend = look.picture(), sorted(set(keys))
    numbers = {key: i for i, key in enumerate(legend)}
    ranks = np.array([numbers[key] for key in keys], int)
    # Coplanar polygons of two colours would flicker, so each colour floats at its own height.
    normals = mesh.normals / (np.linalg.norm(mesh.normals, axis=1, keepdims=True) + 1e-30)
    lifts = normals * (1 + ranks[:, None]) * look.size * 1e-5
    mesh = mesh.shifted(lifts + look.spread(mesh.centres))
    colours = look.theme.table(name for name, _ in legend)[ranks[mesh.owners]]
    opacity = GLASS if look.view.see_through else 1.0
    picture.layers["polygons"] = Layer(
        mesh.corners, colours, opacity, sided=kind is not None, depth="behind", cut=True
    )
    picture.layers["edges"] = Layer(mesh.edges, look.edge_colour, cut=True)
    picture.legend = legend
    if kind:
        everything = np.arange(mesh.count)
        picture.target = Target(kind, mesh, everything, mesh.centres, picture.shows(mesh.centres))
    return picture


def input_picture(
    model: Model,
    faults: Sequence[Fault],
    result: Result | None,
    ignored: Sequence[Point],
    colouring: Colouring,
    look: Look,
) -> Picture:
    polygons = model.unit.shape.polygons
    keys = [label_key(polygon.label) for polygon in polygons]
    if colouring == "change":
        keys = [_CHANGES[fate] for fate in (result and result.fates) or ["kept"] * len(keys)]
    elif colouring == "state":
        keys = [ANCHOR] * len(keys)
    left_out = set(_polygons_at(model, ignored))
    for i in left_out:
        keys[i] = ("dropped", "Ignored")
    marked = next((fault for i, fault in enumerate(faults) if i == look.view.fault), None)
    picture = polygons_picture(model.mesh, keys, look, "input")
    if colouring == "label":
        _add_textures(
            picture, model, [None if i in left_out else i for i in range(len(keys))], look
        )
    if faults and not look.view.explode:
        _add_faults(picture, model, faults, marked, look)
    if look.view.tool == "close":
        holes = np.array(
            [i for i, f in enumerate(faults) if f.code == _HOLE and len(f.path) > 2], int
        )
        lids = convex_mesh([_local(model, faults[i].path) for i in holes])
        picture.target = Target("hole", lids, holes, lids.centres, np.ones(len(holes), bool))
    return picture


def result_picture(model: Model, result: Result, colouring: Colouring, look: Look) -> Picture:
    """A result; where there is none, the outline of the input."""
    if result.mesh is None:
        return outline_picture(model, look)
    if colouring == "change":
        keys = [_CHANGES[role] for role in result.roles]
    elif colouring == "state":
        by_role = {"added": PRESERVED, "sheet": _CHANGES["sheet"]}
        keys = [by_role.get(role, ANCHOR) for role in result.roles]
    else:
        keys = [label_key(label) for label in result.labels]
    picture = polygons_picture(result.mesh, keys, look, "result")
    if colouring == "label" and look.view.tool != "relabel":
        polygons = (result.outcome.shape or model.unit.shape).polygons
        _add_textures(picture, model, [polygon.source for polygon in polygons], look)
    return picture


def outline_picture(model: Model, look: Look) -> Picture:
    """The edges of the input, which stand in for what is not there or not there yet."""
    picture = look.picture()
    picture.layers["edges"] = Layer(model.mesh.edges, look.theme.rgb("wire"), cut=True)
    return picture


def add_dots(picture: Picture, key: Key, places: Sequence[Point], model: Model, look: Look) -> None:
    """Mark places in the file's coordinates so that they show through everything."""
    if places and not look.view.explode:
        dots = _local(model, places)[:, None]
        picture.layers[f"{key[0]} dots"] = Layer(
            dots, look.theme.rgb(key[0]), width=12, depth="top"
        )
        picture.legend.append(key)


def _add_faults(
    picture: Picture, model: Model, faults: Sequence[Fault], marked: Fault | None, look: Look
) -> None:
    """Outline every fault, or only the marked one, which then shows through the building."""
    colour, shown = look.theme.rgb("fault"), [marked] if marked else faults
    paths = [_local(model, fault.path) for fault in shown if len(fault.path) > 1]
    lines = [np.stack([path[:-1], path[1:]], axis=1) for path in paths]
    dots = _local(model, [fault.location for fault in shown if len(fault.path) < 2])
    depth: Literal["top", "near"] = "top" if marked else "near"
    segments = np.concatenate([np.empty((0, 2, 3)), *lines])
    picture.layers["faults"] = Layer(
        segments, colour, width=4 if marked else 3, depth=depth, cut=True
    )
    picture.layers["fault dots"] = Layer(
        dots[:, None], colour, width=14 if marked else 10, depth="top", cut=True
    )
    if marked and marked.code != _HOLE:
        culprits = model.mesh.take(np.array(marked.polygons, int))
        picture.layers["culprits"] = Layer(culprits.corners, colour, 0.35, depth="near", cut=True)
    picture.legend.append(("fault", "Error"))


def _add_textures(
    picture: Picture, model: Model, sources: Sequence[int | None], look: Look
) -> None:
    """Cover the picture's polygons, which are pieces of those input polygons, with their images."""
    mesh = picture.target.mesh if picture.target else None
    if mesh is None or mesh.uvs is None or not look.view.textures or look.view.see_through:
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


def _polygons_at(model: Model, places: Sequence[Point]) -> list[int]:
    """The polygons that `Mesh.place_on` gave these places for."""
    if not (places and len(model.mesh.corners)):
        return []
    centres = model.mesh.corners.mean(axis=1)
    gaps = (np.linalg.norm(centres - place, axis=1) for place in _local(model, places))
    return [int(model.mesh.owners[gap.argmin()]) for gap in gaps]


def _local(model: Model, places: Sequence[Point]) -> Floats:
    return model.unit.frame.to_local(np.array(places, float).reshape(-1, 3))
