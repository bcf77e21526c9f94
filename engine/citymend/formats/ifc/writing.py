"""Edit an IFC file: new bodies, new spaces and adjacency. All else passes through."""

import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from citymend.formats.ifc.library import Entity, File
from citymend.formats.ifc.reading import Element, IfcModel, body_of
from citymend.formats.ifc.structure import storey_of
from citymend.formats.ifc.styles import copy_styles
from citymend.formats.output import packed
from citymend.model.arrays import Floats

_NEW_SPACE_NAME = "Unclaimed volume"
_DIGITS = 9  # decimals of a metre: it merges vertices that differ by rounding alone
_FLOOR_TOLERANCE = 0.01  # metres that a space's floor may lie below its storey's elevation


class IfcEditor:
    """Changes a parsed file. Geometry comes in the coordinates of the `model` read from it."""

    def __init__(self, file: File, model: IfcModel) -> None:
        from ifcopenshell.util.unit import calculate_unit_scale

        self.file, self.model = file, model
        self.metres = calculate_unit_scale(file)
        self.is_ifc2x3 = file.schema == "IFC2X3"

    def set_body(self, element: Element, items: tuple[Floats, ...]) -> None:
        """Give an element solids of (m, 3, 3) triangles. It keeps its layers and its style."""
        from ifcopenshell.api.geometry import remove_representation

        product = self.file.by_id(element.number)
        definition, before = product.Representation, body_of(product)
        assert before is not None
        after = self._representation(before.ContextOfItems, items, element.placement)
        own = [self._own(item, element.placement) for item in items]
        copy_styles(self.file, product, before, after, own)
        for layer in before.LayerAssignments:
            layer.AssignedItems = (*layer.AssignedItems, after)
        shapes = [after if shape == before else shape for shape in definition.Representations]
        if len(definition.ShapeOfProduct) > 1:
            product.Representation = self.file.createIfcProductDefinitionShape(None, None, shapes)
        else:
            definition.Representations = shapes
        if not before.OfProductRepresentation and not before.RepresentationMap:
            remove_representation(self.file, before)

    def add_space(self, items: tuple[Floats, ...], beside: Element) -> Entity:
        """Add a space, in the storey that its floor lies in."""
        file, neighbour = self.file, self.file.by_id(beside.number)
        low = np.concatenate(items).min(axis=(0, 1)) + self.model.frame.origin
        placement = np.eye(4)
        placement[:3, 3] = low.round(_DIGITS)
        place = file.createIfcCartesianPoint((placement[:3, 3] / self.metres).tolist())
        context = (body_of(neighbour) or neighbour).ContextOfItems
        body = self._representation(context, items, placement)
        space = self._create_root(
            "IfcSpace",
            f"{beside.id} {np.concatenate(items).mean(axis=(0, 1)).round(3)} {low.round(3)}",
            Name=_NEW_SPACE_NAME,
            Description="Enclosed by the building, and claimed by no element or space",
            ObjectPlacement=file.createIfcLocalPlacement(
                None, file.createIfcAxis2Placement3D(place)
            ),
            Representation=file.createIfcProductDefinitionShape(None, None, [body]),
            CompositionType="ELEMENT",
            **{"InteriorOrExteriorSpace" if self.is_ifc2x3 else "PredefinedType": "INTERNAL"},
        )
        whole = self._storey_at(low[2]) or storey_of(neighbour) or file.by_guid(self.model.id)
        self._create_root(
            "IfcRelAggregates", space.GlobalId, RelatingObject=whole, RelatedObjects=[space]
        )
        return space

    def connect(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Record that products, by number, share a face, where the file does not say so yet.

        IFC has no relation between two spaces but a virtual element, so those get one.
        """
        file = self.file
        known = {
            frozenset((r.RelatingElement, r.RelatedElement))
            for r in file.by_type("IfcRelConnectsElements")
        }
        bounded: dict[Entity, set[Entity]] = {}
        for boundary in file.by_type("IfcRelSpaceBoundary"):
            element = boundary.RelatedBuildingElement
            known.add(frozenset((boundary.RelatingSpace, element)))
            if element is not None and element.is_a("IfcVirtualElement"):
                bounded.setdefault(element, set()).add(boundary.RelatingSpace)
        known.update(map(frozenset, bounded.values()))
        for numbers in pairs:
            a, b = sorted(
                map(file.by_id, numbers), key=lambda product: not product.is_a("IfcSpace")
            )
            key = f"{a.GlobalId} {b.GlobalId}"
            if frozenset((a, b)) in known:
                continue
            if b.is_a("IfcSpace"):
                between = self._create_root("IfcVirtualElement", key)
                self._add_boundary(a, between, "VIRTUAL")
                self._add_boundary(b, between, "VIRTUAL")
            elif a.is_a("IfcSpace"):
                self._add_boundary(a, b, "PHYSICAL")
            else:
                self._create_root(
                    "IfcRelConnectsElements", key, RelatingElement=a, RelatedElement=b
                )

    def save(self, path: Path) -> None:
        """Write the file, whole or not at all."""
        with packed(path, ".ifc") as stream:
            stream.write(self.file.to_string().encode())

    def _add_boundary(self, space: Entity, element: Entity, nature: str) -> None:
        self._create_root(
            "IfcRelSpaceBoundary",
            f"{space.GlobalId} {element.GlobalId}",
            RelatingSpace=space,
            RelatedBuildingElement=element,
            PhysicalOrVirtualBoundary=nature,
            InternalOrExternalBoundary="NOTDEFINED",
        )

    def _create_root(self, kind: str, key: str, **attributes: Any) -> Entity:
        """A new object whose GlobalId follows from what it is, so that a run can be repeated."""
        from ifcopenshell.guid import compress

        name = compress(uuid.uuid5(uuid.NAMESPACE_OID, f"{self.model.id} {kind} {key}").hex)
        history = self.file.by_type("IfcProject")[0].OwnerHistory
        return self.file.create_entity(kind, GlobalId=name, OwnerHistory=history, **attributes)

    def _storey_at(self, height: float) -> Entity | None:
        from ifcopenshell.util.placement import get_storey_elevation

        storeys = self.file.by_type("IfcBuildingStorey")
        limit = height + _FLOOR_TOLERANCE
        below = [s for s in storeys if get_storey_elevation(s) * self.metres <= limit]
        return max(below, key=get_storey_elevation, default=None)

    def _own(self, points: Floats, placement: Floats) -> Floats:
        """(..., 3) points of the model in the coordinates of a (4, 4) placement."""
        inverse = np.linalg.inv(placement)
        return (points + self.model.frame.origin) @ inverse[:3, :3].T + inverse[:3, 3]

    def _representation(
        self, context: Entity, items: tuple[Floats, ...], placement: Floats
    ) -> Entity:
        file, solids = self.file, []
        for item in items:
            own = self._own(item, placement).reshape(-1, 3)
            points, numbers = np.unique(own.round(_DIGITS) + 0.0, axis=0, return_inverse=True)
            corners = [file.createIfcCartesianPoint(p) for p in (points / self.metres).tolist()]
            loops = (
                file.createIfcPolyLoop([corners[k] for k in triangle])
                for triangle in numbers.reshape(-1, 3).tolist()
            )
            faces = [
                file.createIfcFace([file.createIfcFaceOuterBound(loop, True)]) for loop in loops
            ]
            solids.append(file.createIfcFacetedBrep(file.createIfcClosedShell(faces)))
        return file.createIfcShapeRepresentation(context, "Body", "Brep", solids)
