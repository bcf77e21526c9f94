"""The attributes of a CityGML object as plain values, for export."""

import math
from typing import Any

from citymend.formats.citygml.properties import BOUNDS
from citymend.formats.citygml.tags import Element, children, local, text_of

_NUMBERS = ("measuredHeight", "doubleAttribute", "measureAttribute")
_YEARS = ("yearOfConstruction", "yearOfDemolition")
_INTEGERS = ("storeysAboveGround", "storeysBelowGround", "intAttribute", *_YEARS)
_DEPTH = 16  # levels of nested attributes that are followed; bounds the recursion
_SHAPED = ("{*}LinearRing", "{*}Solid", "{*}Building", "{*}BuildingPart", "{*}ImplicitGeometry")


def attributes_of(item: Element, depth: int = 0) -> dict[str, Any]:
    """An object's attributes by name, without geometry. A name that is repeated gets a list."""
    found: dict[str, list[Any]] = {}
    for child in children(item):
        kind = local(child)
        if kind in BOUNDS or kind.startswith(("lod", "appearance")):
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
        return generic, _typed(text_of(value), kind)
    if inner is None or depth > _DEPTH:
        return kind, _typed(text_of(element).strip(), kind)
    nested = attributes_of(element, depth + 1)
    if kind == "genericAttributeSet" and generic:
        return generic, nested
    wrapped = len(nested) == 1 and next(iter(nested))[:1].isupper()  # a property and its object
    only = next(iter(nested.values())) if wrapped else None
    return kind, only if isinstance(only, dict) else nested


def _typed(text: str, kind: str) -> Any:
    try:
        if kind in _NUMBERS and math.isfinite(float(text)):
            return float(text)
        return int(text) if kind in _INTEGERS else text
    except ValueError:
        return text
