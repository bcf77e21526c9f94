"""Addresses in xAL: reading versions 2 and 3, and writing version 2."""

from lxml import etree

from citymend.formats.addresses import COUNTRY, NUMBER, POSTCODE, STREET, TOWN
from citymend.formats.citygml.tags import Element, local, text_of
from citymend.formats.citygml.tree import nested

_XAL = "urn:oasis:names:tc:ciq:xsdschema:xAL:2.0"
_IN_XAL = f"{{{_XAL}}}"
_FIELDS = {  # by an element's name or, in version 3, by its parent's and its own
    **dict.fromkeys(("CountryName", "Country/NameElement"), COUNTRY),
    **dict.fromkeys(("LocalityName", "Locality/NameElement"), TOWN),
    **dict.fromkeys(("ThoroughfareName", "Thoroughfare/NameElement"), STREET),
    **dict.fromkeys(("ThoroughfareNumber", "Thoroughfare/Number"), NUMBER),
    **dict.fromkeys(("ThoroughfareNumberPrefix", "ThoroughfareNumberSuffix"), NUMBER),
    **dict.fromkeys(("PostalCodeNumber", "PostCode/Identifier"), POSTCODE),
}


def read_address(address: Element) -> dict[str, str]:
    """The fields of an `Address`. Those that CityJSON has no name for keep xAL's."""
    found: dict[str, list[str]] = {}
    for element in address.iterfind("{*}xalAddress//*"):
        name, above = local(element), local(element.getparent())
        if text := text_of(element).strip():
            other = above if name in ("NameElement", "Identifier", "Number") else name
            field = _FIELDS.get(name) or _FIELDS.get(f"{above}/{name}")
            found.setdefault(field or other[0].lower() + other[1:], []).append(text)
    return {field: " ".join(texts) for field, texts in found.items()}


def write_address(member: Element, core: str, fields: dict[str, str]) -> None:
    """Put an `Address` with the known fields into a property. `core` is a namespace in braces."""
    holder = nested(member, core, "Address", "xalAddress")
    place = etree.SubElement(holder, f"{_IN_XAL}AddressDetails", nsmap={"xAL": _XAL})
    if COUNTRY in fields:
        place = nested(place, _IN_XAL, "Country")
        nested(place, _IN_XAL, "CountryName").text = fields[COUNTRY]
    if fields.keys() - {COUNTRY}:
        place = nested(place, _IN_XAL, "Locality", Type="Town")
    if TOWN in fields:
        nested(place, _IN_XAL, "LocalityName").text = fields[TOWN]
    if fields.keys() & {STREET, NUMBER}:
        street = nested(place, _IN_XAL, "Thoroughfare", Type="Street")
        for field, name in ((NUMBER, "ThoroughfareNumber"), (STREET, "ThoroughfareName")):
            if field in fields:
                nested(street, _IN_XAL, name).text = fields[field]
    if POSTCODE in fields:
        nested(place, _IN_XAL, "PostalCode", "PostalCodeNumber").text = fields[POSTCODE]
