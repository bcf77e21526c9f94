"""The attributes of a CityGML object as plain values, for export."""

import math
import re
from typing import Any

from citymend.formats.citygml.properties import BOUNDS
from citymend.formats.citygml.tags import Element, children, local, text_of
from citymend.formats.options import METRES

_NUMBERS = ("measuredHeight", "doubleAttribute", "measureAttribute")
_YEARS = ("yearOfConstruction", "yearOfDemolition")
_INTEGERS = ("storeysAboveGround", "storeysBelowGround", "intAttribute", *_YEARS)
_SPELLINGS = {  # of units of length: words, UCUM's symbols and EPSG's codes
    "m": "metre metres meter meters 9001",
    "ft": "foot feet ft_i 9002",
    "us-ft": "ftus ft_us us_ft usft 9003",
}
_LENGTHS = METRES | {w: METRES[unit] for unit, words in _SPELLINGS.items() for w in words.split()}
_DEPTH = 16  # levels of nested attributes that are followed; bounds the recursion
_SHAPED = ("{*}LinearRing", "{*}Solid", "{*}Building", "{*}BuildingPart", "{*}ImplicitGeometry")


def attributes_of(item: Element, depth: int = 0) -> dict[str, Any]:
    """An object's attributes by name, without geometry. A name that is repeated gets a list."""
    found: dict[str, list[Any]] = {}
    for child in children(item):
        kind = local(child)
        if kind in BOUNDS or kind.startswith(("lod", "appearance")) or kind == "address":
            continue
        if next(child.iter(*_SHAPED), None) is not None:
            continue
        name, value = _attribute(child, depth)
        if value not in ("", {}) or name != kind:
            found.setdefault(name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


def name_of(element: Element) -> str:
    """The name under which `attributes_of` lists a property."""
    return _attribute(element, 0)[0]


def _attribute(element: Element, depth: int) -> tuple[str, Any]:
    inner = next(children(element), None)
    if local(element) == "genericAttribute" and inner is not None:  # CityGML 3.0
        element = inner
    kind = local(element)
    kind = kind[:1].lower() + kind[1:] if kind.endswith(("Attribute", "AttributeSet")) else kind
    generic = element.get("name") or element.findtext("{*}name")
    value = element.find("{*}value")
    if kind.endswith("Attribute") and generic and value is not None:
        return generic, _with_unit(_typed(text_of(value), kind), value)
    if inner is None or depth > _DEPTH:
        return kind, _with_unit(_typed(text_of(element).strip(), kind), element)
    nested = attributes_of(element, depth + 1)
    if kind == "genericAttributeSet" and generic:
        return generic, nested
    wrapped = len(nested) == 1 and next(iter(nested))[:1].isupper()  # a property and its object
    only = next(iter(nested.values())) if wrapped else None
    return kind, only if isinstance(only, dict) else nested


def _with_unit(value: Any, element: Element) -> Any:
    """A measure with its unit, as `value` and `uom`. A building's height is a number of metres."""
    uom = element.get("uom")
    if not uom:
        return value
    value = _typed(value, "measureAttribute") if isinstance(value, str) else value
    metres = _LENGTHS.get(re.split("[:#/]", uom)[-1].strip("[]").lower())
    if local(element) == "measuredHeight" and metres and isinstance(value, float):
        return value if metres == 1 else round(value * metres, 6)
    return {"value": value, "uom": uom}


def _typed(text: str, kind: str) -> Any:
    try:
        if kind in _NUMBERS and math.isfinite(float(text)):
            return float(text)
        return int(text) if kind in _INTEGERS else text
    except ValueError:
        return text
