"""Read the elements and spaces of an IFC file as triangle meshes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from citymend.formats.coordinates import usable
from citymend.formats.ifc.library import Entity, File, open_file, schema_errors
from citymend.formats.ifc.structure import (
    Role,
    Storey,
    building_of,
    class_of,
    is_external,
    role_of,
    storey_of,
    storeys_of,
)
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit

_Tessellation = tuple[tuple[Floats, ...], Floats]  # each item's triangles, and the placement

LOD = "4"  # a unit needs one; this is CityGML's for a model with its interior
ENVELOPE_LOD = "3"  # as it has doors and windows


@dataclass(frozen=True, slots=True, eq=False)
class Element:
    """A product with a body, in metres, with its openings subtracted.

    Attributes:
        number: its instance number in the file.
        id: its GlobalId; `kind` is its IFC class.
        label: wall, slab, roof, door, window or space; None for one that passes through.
        items: the (m, 3, 3) triangles of each of the solids that it is made of.
        hosts: for a door or window, the number of the element in whose opening it sits, and those
            of that element's parts.
        opening: the (n, 3) vertices of that opening.
        voids: the (n, 3) vertices of each opening that is cut from it.
        placement: (4, 4) from its own coordinates to the file's, both in metres.
        problem: why its body could not be read.
        role: what it is to the envelope; None if it takes no part.
        building: the GlobalId of its IfcBuilding.
        external: whether the file says of a space that it is outdoors.
    """

    number: int
    id: str
    kind: str
    name: str | None
    storey: str | None
    label: str | None
    items: tuple[Floats, ...]
    placement: Floats
    hosts: tuple[int, ...] = ()
    opening: Floats | None = None
    voids: tuple[Floats, ...] = ()
    problem: str | None = None
    role: Role | None = None
    building: str | None = None
    external: bool = False

    def moved(self, matrix: Floats) -> Element:
        """The element with its geometry under a (4, 4) affine map."""

        def move(points: Floats) -> Floats:
            return points @ matrix[:3, :3].T + matrix[:3, 3]

        return replace(
            self,
            items=tuple(map(move, self.items)),
            opening=None if self.opening is None else move(self.opening),
            voids=tuple(map(move, self.voids)),
        )

    def unit(self, frame: Frame) -> Unit:
        """The element as a unit, with each item as a solid of triangles."""
        return Unit(
            self.id,
            LOD,
            shape_of(self.items, self.label),
            frame,
            declared="CompositeSolid" if len(self.items) > 1 else "Solid",
            kind=self.kind,
            problem=self.problem,
        )


@dataclass(frozen=True, slots=True, eq=False)
class IfcModel:
    """A file's elements. `frame` leads from their coordinates to the file's, in metres.

    Attributes:
        id: the GlobalId of its first building, or else of its project; `name` likewise.
        buildings: the name of each IfcBuilding, by GlobalId.
    """

    elements: list[Element]
    frame: Frame
    id: str
    name: str | None
    buildings: dict[str, str | None]
    storeys: list[Storey]

    def unit(self) -> Unit:
        """All the physical elements as the one unit that the edits of the envelope belong to.

        A polygon's label is its element's class or else its kind, and its id is `KIND GLOBALID`.
        """
        chosen = [e for e in self.elements if e.label != "space"] or self.elements
        faces = [(t, e) for e in chosen for item in e.items for t in item]
        polygons = (
            Polygon((triangle,), e.label or e.kind, f"{e.kind} {e.id}", source)
            for source, (triangle, e) in enumerate(faces)
        )
        shape = Shape(surfaces=tuple(polygons))
        return Unit(self.id, ENVELOPE_LOD, shape, self.frame, "MultiSurface", "Envelope")


def shape_of(items: tuple[Floats, ...], label: str | None) -> Shape:
    """Sets of (m, 3, 3) triangles as labelled solids."""
    numbers = iter(range(sum(map(len, items))))
    shells = (tuple(Polygon((t,), label, source=next(numbers)) for t in item) for item in items)
    return Shape(tuple((shell,) for shell in shells))


def is_physical(product: Entity) -> bool:
    """Whether a product is a space or an element, and not an opening or a virtual boundary."""
    return not (product.is_a("IfcFeatureElement") or product.is_a("IfcVirtualElement"))


def is_fixed(product: Entity) -> bool:
    """Whether a product is physical, and no furniture."""
    return is_physical(product) and not product.is_a("IfcFurnishingElement")


def read_model(
    path: Path,
    file: File | None = None,
    tessellator: Tessellator | None = None,
    wanted: Callable[[Entity], object] = is_fixed,
    lenient: bool = False,
) -> IfcModel:
    """Triangulate the `wanted` elements and spaces of a file.

    Args:
        lenient: whether a product that breaks the schema only gets a `problem`, and is no error.
    """
    file = open_file(path) if file is None else file
    tessellator = tessellator or Tessellator()
    products = [*file.by_type("IfcElement"), *file.by_type("IfcSpace")]
    elements = []
    for product in sorted(products, key=lambda product: product.id()):
        try:
            with schema_errors(path, f"#{product.id()}={product.is_a()}"):
                if wanted(product) and body_of(product):
                    elements.append(_element(product, tessellator))
        except CitymendError:
            if not lenient:
                raise
            bare = product.id(), str(product.GlobalId), product.is_a(), None, None, None
            elements.append(Element(*bare, (), np.eye(4), problem="It breaks the IFC schema"))
    corners = [item for element in elements if element.label for item in element.items]
    corners = corners or [item for element in elements if element.role for item in element.items]
    if not corners:
        raise CitymendError(f"{path}: no building element or space has a body")
    origin, shift = np.floor(np.concatenate(corners).min(axis=(0, 1))), np.eye(4)
    shift[:3, 3] = -origin
    owner = (file.by_type("IfcBuilding") or file.by_type("IfcProject"))[0]
    with schema_errors(path, "a storey"):
        storeys = storeys_of(file, origin[2])
    names = {building.GlobalId: building.Name for building in file.by_type("IfcBuilding")}
    moved = [element.moved(shift) for element in elements]
    return IfcModel(moved, Frame(origin), owner.GlobalId, owner.Name, names, storeys)


def body_of(product: Entity) -> Entity | None:
    """The representation that gives a product its volume."""
    shapes = product.Representation.Representations if product.Representation else ()
    for wanted in ("Body", "Facetation", "Body-FallBack", None):
        for shape in shapes:
            if shape.is_a("IfcShapeRepresentation") and shape.RepresentationIdentifier == wanted:
                return shape
    return None


def _element(product: Entity, tessellator: Tessellator) -> Element:
    label, storey, building = class_of(product), storey_of(product), building_of(product)
    items, placement = tessellator.mesh(product)
    element = Element(
        product.id(),
        product.GlobalId,
        product.is_a(),
        product.Name,
        storey.Name if storey else None,
        label,
        items,
        placement,
        voids=_voids(product, tessellator) if label else (),
        problem=None if items else "IfcOpenShell could not build its body",
        role=role_of(product),
        building=building.GlobalId if building else None,
        external=label == "space" and is_external(product),
    )
    for fills in product.FillsVoids if label in ("door", "window") else ():
        opening = fills.RelatingOpeningElement
        if (void := tessellator.vertices(opening)) is not None and opening.VoidsElements:
            host = opening.VoidsElements[0].RelatingBuildingElement
            parts = [part for whole in host.IsDecomposedBy for part in whole.RelatedObjects]
            return replace(element, hosts=tuple(p.id() for p in (host, *parts)), opening=void)
    return element


def _voids(product: Entity, tessellator: Tessellator) -> tuple[Floats, ...]:
    """The vertices of each opening that is cut from a product, or from what it is a part of."""
    cut = [product, *(whole.RelatingObject for whole in product.Decomposes)]
    openings = [v.RelatedOpeningElement for p in cut if p.is_a("IfcElement") for v in p.HasOpenings]
    return tuple(void for void in map(tessellator.vertices, openings) if void is not None)


class Tessellator:
    """Triangulates bodies, and caches them for the next reading of the file after an edit."""

    def __init__(self) -> None:
        import ifcopenshell.geom

        self.create = ifcopenshell.geom.create_shape
        self.settings = ifcopenshell.geom.settings()
        self.settings.set("no-normals", True)
        self.built: dict[tuple[int, int], _Tessellation] = {}

    def vertices(self, opening: Entity) -> Floats | None:
        """The (n, 3) vertices of an opening."""
        items, _ = self.mesh(opening)
        return np.unique(np.concatenate(items).reshape(-1, 3), axis=0) if items else None

    def mesh(self, product: Entity) -> _Tessellation:
        """The triangles of each solid of a body, if it can be built, and the (4, 4) placement."""
        if (body := body_of(product)) is None:
            return (), np.eye(4)
        key = product.id(), body.id()
        if key not in self.built:
            self.built[key] = self._build(product, body)
        return self.built[key]

    def _build(self, product: Entity, body: Entity) -> _Tessellation:
        try:
            shape: Any = self.create(self.settings, product, body)
        except RuntimeError:
            return (), np.eye(4)
        geometry, placement = shape.geometry, np.reshape(shape.transformation.matrix, (4, 4)).T
        points = np.reshape(geometry.verts, (-1, 3)) @ placement[:3, :3].T + placement[:3, 3]
        if not usable(points):
            return (), np.eye(4)
        corners = points[np.array(geometry.faces, int).reshape(-1, 3)]
        owners = np.array(geometry.item_ids)
        return tuple(corners[owners == item] for item in dict.fromkeys(owners.tolist())), placement
