"""Carry the colours of an element's body over to the body that replaces it."""

from typing import Any

import numpy as np

from citymend.formats.ifc.library import Entity, File
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangle_soup import area_vectors
from citymend.model.arrays import Floats


def copy_styles(file: File, product: Entity, old: Entity, new: Entity, items: list[Floats]) -> None:
    """Give each new face the style of the nearest old one. A solid gets that of most of its area.

    A style may sit on a solid, on the operand of a clipping, on a face, on a mapped item or in a
    colour map. A colour that comes from the element's material needs no copy.

    Args:
        old: the product's present representation; `new` has a faceted B-rep for each of the items.
        items: (m, 3, 3) triangles, in metres in the product's own coordinates.
    """
    import ifcopenshell.geom

    parts = file.traverse(old)
    own = [styled.Styles for part in parts for styled in getattr(part, "StyledByItem", None) or ()]
    if not own and not any(getattr(part, "HasColours", None) for part in parts):
        return
    shape: Any = ifcopenshell.geom.create_shape(ifcopenshell.geom.settings(), product, old)
    mesh = shape.geometry
    tree = tree_of(np.reshape(mesh.verts, (-1, 3))[np.reshape(mesh.faces, (-1, 3))])
    styles = [_styles_of(file, material, own) for material in mesh.materials] + [None]
    if not any(style in own for style in styles):  # IfcOpenShell does not read those of faces
        styles = [own[0] if own else style for style in styles]
    for solid, item in zip(new.Items, items, strict=True):
        found = np.array(mesh.material_ids)[nearest(tree, item.mean(axis=1), np.inf)[0]] % len(
            styles
        )
        areas = np.linalg.norm(area_vectors(item), axis=1)
        main = styles[np.bincount(found, areas).argmax()]
        faces = zip(solid.Outer.CfsFaces, (styles[number] for number in found), strict=True)
        for target, style in [(solid, main), *(pair for pair in faces if pair[1] != main)]:
            if style:
                file.createIfcStyledItem(target, style)


def _styles_of(file: File, material: Any, known: list[Any]) -> Any:
    """The value of `IfcStyledItem.Styles` for a material of IfcOpenShell; None for its default."""
    if not material.instance_id():
        return None
    style = file.by_id(material.instance_id())
    for styles in known:
        if any(style in file.traverse(each) for each in styles):
            return styles
    if known:
        return None
    colour = file.createIfcColourRgb(None, *material.diffuse.components)
    return (file.createIfcSurfaceStyle(None, "BOTH", [file.createIfcSurfaceStyleShading(colour)]),)
