"""Export to CityGML 2.0."""

import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from lxml import etree

from citymend.formats.addresses import split_address
from citymend.formats.citygml.dialect import Dialect, closed_text
from citymend.formats.citygml.other_types import fold_geometry
from citymend.formats.citygml.surface_owners import BuildingEdit, SurfaceOwners
from citymend.formats.citygml.tags import GML, XLINK, Element, id_of
from citymend.formats.citygml.tree import link, nested, new
from citymend.formats.citygml.xal import write_address
from citymend.formats.crs import SWAP
from citymend.formats.document import CityObject, ExportContext, Family, Image
from citymend.formats.options import GENERIC
from citymend.formats.provenance import surface_type
from citymend.formats.scratch import ObjectNames
from citymend.model.shape import Polygon
from citymend.model.unit import Unit

_BASE = "http://www.opengis.net/citygml"
_SPACES = {None: f"{_BASE}/2.0", "gml": GML, "xlink": XLINK, "bldg": f"{_BASE}/building/2.0"}
_SPACES |= {"gen": f"{_BASE}/generics/2.0", "app": f"{_BASE}/appearance/2.0"}
_CORE, _GML, _GEN, _APP = (f"{{{_SPACES[p]}}}" for p in (None, "gml", "gen", "app"))
_OWN = {  # the attributes that a Building has elements for, and the values that those allow
    **dict.fromkeys(("class", "function", "usage", "roofType"), r".+"),
    **dict.fromkeys(("yearOfConstruction", "yearOfDemolition"), r"[1-9]\d{3}"),
    **dict.fromkeys(("storeysAboveGround", "storeysBelowGround"), r"\d+"),
    "measuredHeight": r"-?\d+(\.\d+)?",
}
_MODULES = {"Building": "building", "Bridge": "bridge", "Tunnel": "tunnel", GENERIC: "generics"}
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
        kind = family[0].kind
        whole = writer.item(member, kind, family[0])
        for part in family[1:]:
            if kind == GENERIC:  # it has no parts, so they stand beside it
                writer.item(etree.SubElement(model, member.tag), kind, part)
            else:
                dialect = Dialect(whole)
                writer.item(dialect.add(whole, dialect.part), f"{kind}Part", part)
        etree.indent(model)
        file.write(etree.tostring(model, encoding="utf-8")[len(opening) : -len(b"\n</CityModel>")])
        del model[:]
    file.write(b"\n</CityModel>\n")


class _BuildingWriter:
    def __init__(self, context: ExportContext) -> None:
        self._context, self._ids, self._count = context, ObjectNames(), 0

    @property
    def _system(self) -> str | None:
        """The `srsName`. A URN promises the axis order of the system's definition."""
        codes = [code.replace(":", "::") for code in self._context.target.crs.codes]
        if len(codes) > 1:
            return f"urn:ogc:def:crs,crs:{codes[0]},crs:{codes[1]}"
        return f"urn:ogc:def:crs:{codes[0]}" if codes else self._context.target.name

    def item(self, member: Element, kind: str, item: CityObject) -> Element:
        element = new(member, f"{{{_BASE}/{_MODULES[kind.removesuffix('Part')]}/2.0}}{kind}")
        element.set(f"{_GML}id", name := self._id(item.id))
        attributes = dict(item.attributes)
        if name != item.id and not item.id.startswith("#"):
            attributes["sourceId"] = item.id
            self._context.notes.add(
                "Ids that XML does not allow were respelled; sourceId has the old ones."
            )
        edit = BuildingEdit(element, Dialect(element), self._numbered)
        height: Any = attributes.get("measuredHeight")
        uom = height["uom"] if _is_measure(height) and kind.startswith("Building") else None
        attributes |= {"measuredHeight": height["value"]} if uom else {}
        own = {
            key: str(attributes.pop(key))
            for key, pattern in _OWN.items()
            if type(attributes.get(key)) in (str, int, float)
            and (kind.startswith("Building") or key in ("class", "function", "usage"))
            and re.fullmatch(pattern, str(attributes[key]))
        }
        addresses = [split_address(address) for address in item.addresses]
        if not kind.startswith(("Building", "Bridge")):
            addresses = [({}, address) for address in item.addresses]
        for key, value in [*attributes.items(), *(("address", r) for _, r in addresses if r)]:
            self._generic(element, key, value)
        for key, text in own.items():
            child = edit.dialect.add(element, edit.dialect.building + key)
            child.text = _clean(text)
            if key == "measuredHeight":
                child.set("uom", _clean(uom or "m"))
        ordered = sorted(item.units, key=lambda unit: unit.lod)
        levels = {unit.lod[0] if unit.lod[:1] in tuple("01234") else "2": unit for unit in ordered}
        if len(levels) < len(ordered):
            self._context.notes.add(
                "CityGML has whole LoDs only. Of 1.2 and 1.3, say, the higher is kept."
            )
        for lod, unit in levels.items():
            self._unit(edit, lod, item, unit)
            if kind == GENERIC:
                fold_geometry(element, lod, edit.dialect)
        for fields, _ in addresses:
            if fields:
                holder = edit.dialect.add(element, f"{edit.dialect.building}address")
                write_address(holder, _CORE, {key: _clean(text) for key, text in fields.items()})
        return element

    def _unit(self, edit: BuildingEdit, lod: str, item: CityObject, unit: Unit) -> None:
        images, target = item.images.get(unit.lod, {}), self._context.target
        target.points(item.system, unit.frame, np.zeros((1, 3)))  # settles the output's system
        order = SWAP if target.crs.north_first else np.eye(3)
        owners = SurfaceOwners(edit, lod, grouped=len(unit.shape.polygons) > _GROUPED)
        aggregates = {}
        textured: dict[tuple[str, Image], list[tuple[Element, Polygon]]] = {}

        def geometry(owner: Element, kind: str) -> Element:
            name = "lod0FootPrint" if lod == "0" else f"lod{lod}{kind}"
            made = etree.SubElement(edit.dialect.add(owner, edit.dialect.core + name), _GML + kind)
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
                (target.points(item.system, unit.frame, ring) @ order).tolist()
                for ring in polygon.rings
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
        self, edit: BuildingEdit, textured: dict[tuple[str, Image], list[tuple[Element, Polygon]]]
    ) -> None:
        themes = {}
        for (theme, image), polygons in textured.items():
            if theme not in themes:
                member = edit.dialect.add(edit.item, f"{_APP}appearance")
                themes[theme] = nested(member, _APP, "Appearance")
                nested(themes[theme], _APP, "theme").text = _clean(theme)
            texture = nested(themes[theme], _APP, "surfaceDataMember", "ParameterizedTexture")
            nested(texture, _APP, "imageURI").text = _clean(self._context.files.relocate(image.uri))
            if image.wrap:
                nested(texture, _APP, "wrapMode").text = image.wrap
            for element, polygon in polygons:
                target = nested(texture, _APP, "target", uri=f"#{id_of(element)}")
                lists = nested(target, _APP, "TexCoordList")
                rings = element.iter("{*}LinearRing")
                for ring, uvs in zip(rings, polygon.uvs[theme], strict=False):
                    name, text = id_of(ring) or edit.name(ring, None), closed_text(uvs.tolist())
                    nested(lists, _APP, "textureCoordinates", ring=f"#{name}").text = text

    def _generic(self, parent: Element, name: str, value: Any) -> None:
        if value is None or value in ({}, []):
            self._context.notes.add("CityGML cannot carry attributes that have no value.")
        elif isinstance(value, list):
            for each in value:
                self._generic(parent, name, each)
        elif _is_measure(value):
            measure = etree.SubElement(parent, f"{_GEN}measureAttribute", name=_clean(name))
            number = etree.SubElement(measure, f"{_GEN}value", uom=_clean(value["uom"]))
            number.text = str(value["value"])
        elif isinstance(value, dict):
            group = etree.SubElement(parent, f"{_GEN}genericAttributeSet", name=_clean(name))
            for key, each in value.items():
                self._generic(group, key, each)
            if not len(group):
                parent.remove(group)
        else:
            finite = isinstance(value, float) and np.isfinite(value)
            kind = "double" if finite else "int" if type(value) is int else "string"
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


def _is_measure(value: Any) -> bool:
    """Whether an attribute is a number with its unit of measure."""
    if not isinstance(value, dict) or value.keys() != {"value", "uom"}:
        return False
    number = value["value"]
    return isinstance(value["uom"], str) and type(number) in (int, float) and abs(number) < np.inf


def _clean(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
