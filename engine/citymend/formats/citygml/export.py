"""Export to CityGML 2.0."""

import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from lxml import etree

from citymend.formats.citygml.dialect import Dialect, closed_text
from citymend.formats.citygml.surface_owners import BuildingEdit, SurfaceOwners
from citymend.formats.citygml.tags import GML, XLINK, Element, id_of
from citymend.formats.citygml.tree import link
from citymend.formats.crs import epsg_codes, file_points
from citymend.formats.document import CityObject, ExportContext, Family, Images
from citymend.formats.provenance import surface_type
from citymend.formats.scratch import ObjectNames
from citymend.model.shape import Polygon
from citymend.model.unit import Unit

_BASE = "http://www.opengis.net/citygml"
_SPACES = {None: f"{_BASE}/2.0", "gml": GML, "xlink": XLINK, "bldg": f"{_BASE}/building/2.0"}
_SPACES |= {"gen": f"{_BASE}/generics/2.0", "app": f"{_BASE}/appearance/2.0"}
_CORE, _GML, _BLDG, _GEN, _APP = (f"{{{_SPACES[p]}}}" for p in (None, "gml", "bldg", "gen", "app"))
_OWN = {  # the attributes that a Building has elements for, and the values that those allow
    **dict.fromkeys(("class", "function", "usage", "roofType"), r".+"),
    **dict.fromkeys(("yearOfConstruction", "yearOfDemolition"), r"[1-9]\d{3}"),
    **dict.fromkeys(("storeysAboveGround", "storeysBelowGround"), r"\d+"),
    "measuredHeight": r"-?\d+(\.\d+)?",
}
_GROUPED = 200  # polygons in a unit, above which those of one label share a thematic surface
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_citygml(file: IO[bytes], families: Iterator[Family], context: ExportContext) -> None:
    """Write the buildings one by one."""
    model = etree.Element(f"{_CORE}CityModel", nsmap=_SPACES)  # type: ignore[arg-type]
    opening = etree.tostring(model)[:-2] + b">"
    file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n' + opening)
    writer = _BuildingWriter(context)
    for family in families:
        member = etree.SubElement(model, f"{_CORE}cityObjectMember")
        building = writer.item(member, "Building", family[0])
        for part in family[1:]:
            part_member = etree.SubElement(building, f"{_BLDG}consistsOfBuildingPart")
            writer.item(part_member, "BuildingPart", part)
        etree.indent(model)
        file.write(etree.tostring(model, encoding="utf-8")[len(opening) : -len(b"\n</CityModel>")])
        model.remove(member)
    file.write(b"\n</CityModel>\n")


class _BuildingWriter:
    def __init__(self, context: ExportContext) -> None:
        self._context, self._ids, self._count = context, ObjectNames(), 0
        codes = epsg_codes(context.crs or "")
        self._system = f"urn:ogc:def:crs:EPSG::{codes[0]}" if len(codes) == 1 else context.crs
        self._north_first = "CRS84" not in (context.crs or "")

    def item(self, member: Element, kind: str, item: CityObject) -> Element:
        element = etree.SubElement(member, _BLDG + kind)
        element.set(f"{_GML}id", name := self._id(item.id))
        attributes = dict(item.attributes)
        if name != item.id and not item.id.startswith("#"):
            attributes["sourceId"] = item.id
            self._context.notes.add(
                "Ids that XML does not allow were respelled; sourceId has the old ones."
            )
        edit = BuildingEdit(element, Dialect(element), self._numbered)
        own = {
            key: str(attributes.pop(key))
            for key, pattern in _OWN.items()
            if type(attributes.get(key)) in (str, int, float)
            and re.fullmatch(pattern, str(attributes[key]))
        }
        for key, value in attributes.items():
            self._generic(element, key, value)
        for key, text in own.items():
            child = edit.dialect.add(element, _BLDG + key)
            child.text = _clean(text)
            if key == "measuredHeight":
                child.set("uom", "m")
        ordered = sorted(item.units, key=lambda unit: unit.lod)
        levels = {unit.lod[0] if unit.lod[:1] in tuple("1234") else "2": unit for unit in ordered}
        if len(levels) < len(ordered):
            self._context.notes.add(
                "CityGML has whole LoDs only. Of 1.2 and 1.3, say, the higher is kept."
            )
        for lod, unit in levels.items():
            self._unit(edit, lod, unit, item.images.get(unit.lod, {}))
        return element

    def _unit(self, edit: BuildingEdit, lod: str, unit: Unit, images: Images) -> None:
        owners = SurfaceOwners(edit, lod, grouped=len(unit.shape.polygons) > _GROUPED)
        aggregates = {}
        textured: dict[tuple[str, str], list[tuple[Element, Polygon]]] = {}

        def geometry(owner: Element, kind: str) -> Element:
            made = etree.SubElement(edit.dialect.add(owner, f"{_BLDG}lod{lod}{kind}"), _GML + kind)
            if self._system:
                made.set("srsName", _clean(self._system))
            return made

        def put(polygon: Polygon, shell: Element | None) -> None:
            surface = owners.find(0, None, polygon.label)
            if polygon.label and (surface is None or not surface.tag.endswith(polygon.label)):
                self._context.notes.add(
                    "CityGML has no labels in LoD1, no openings in LoD2, and no custom labels."
                )
            owner = edit.item if surface is None else surface
            parent: Element = shell
            if surface is not None or shell is None:
                if owner not in aggregates:
                    aggregates[owner] = geometry(owner, "MultiSurface")
                parent = aggregates[owner]
            rings = [
                file_points(unit.frame, ring, self._north_first).tolist() for ring in polygon.rings
            ]
            element = edit.dialect.polygon(parent, rings)
            name = edit.name(element, None)
            if parent is not shell and shell is not None:
                link(edit.dialect.child(shell, "surfaceMember"), name)
            for theme, image in images.get(polygon.source, {}).items():
                if theme in polygon.uvs:
                    textured.setdefault((theme, image), []).append((element, polygon))

        for shells in unit.shape.solids:
            for shell, polygons in edit.dialect.shells(geometry(edit.item, "Solid"), shells):
                for polygon in polygons:
                    put(polygon, shell)
        composite = None
        if surface_type(unit.shape, unit.declared) == "CompositeSurface":
            aggregate = geometry(edit.item, "MultiSurface")
            composite = edit.dialect.child(aggregate, "surfaceMember", "CompositeSurface")
        for polygon in unit.shape.surfaces:
            put(polygon, composite)
        self._appearances(edit, textured)

    def _appearances(
        self, edit: BuildingEdit, textured: dict[tuple[str, str], list[tuple[Element, Polygon]]]
    ) -> None:
        def child(parent: Element, *names: str, **attributes: str) -> Element:
            for name in names:
                parent = etree.SubElement(parent, _APP + name)
            parent.attrib.update(attributes)
            return parent

        themes = {}
        for (theme, image), polygons in textured.items():
            if theme not in themes:
                member = edit.dialect.add(edit.item, f"{_APP}appearance")
                themes[theme] = child(member, "Appearance")
                child(themes[theme], "theme").text = _clean(theme)
            texture = child(themes[theme], "surfaceDataMember", "ParameterizedTexture")
            child(texture, "imageURI").text = _clean(self._context.relocate(image))
            for element, polygon in polygons:
                lists = child(child(texture, "target", uri=f"#{id_of(element)}"), "TexCoordList")
                rings = element.iter("{*}LinearRing")
                for ring, uvs in zip(rings, polygon.uvs[theme], strict=False):
                    name, text = id_of(ring) or edit.name(ring, None), closed_text(uvs.tolist())
                    child(lists, "textureCoordinates", ring=f"#{name}").text = text

    def _generic(self, parent: Element, name: str, value: Any) -> None:
        if value is None or value in ({}, []):
            self._context.notes.add("CityGML cannot carry attributes that have no value.")
        elif isinstance(value, list):
            for each in value:
                self._generic(parent, name, each)
        elif isinstance(value, dict):
            group = etree.SubElement(parent, f"{_GEN}genericAttributeSet", name=_clean(name))
            for key, each in value.items():
                self._generic(group, key, each)
            if not len(group):
                parent.remove(group)
        else:
            number = isinstance(value, float) and np.isfinite(value)
            kind = "double" if number else "int" if type(value) is int else "string"
            text = str(value).lower() if isinstance(value, bool) else str(value)
            attribute = etree.SubElement(parent, f"{_GEN}{kind}Attribute", name=_clean(name))
            etree.SubElement(attribute, f"{_GEN}value").text = _clean(text)

    def _id(self, wanted: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_.\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff-]", "_", wanted)
        name = name if re.match(r"[^\d.-]", name) else f"_{name}"
        while name in self._ids:
            name += "_"
        return self._ids.add(name, 0)

    def _numbered(self, stem: str) -> str:
        self._count += 1
        return self._id(f"{stem}_{self._count}")


def _clean(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
