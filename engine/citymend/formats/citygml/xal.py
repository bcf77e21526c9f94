"""Addresses in xAL: reading versions 2 and 3, and writing version 2."""

from lxml import etree

from citymend.formats.addresses import COUNTRY, NUMBER, POSTCODE, STREET, TOWN
from citymend.formats.citygml.tags import Element, local, namespace, text_of

_XAL = "urn:oasis:names:tc:ciq:xsdschema:xAL:2.0"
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

    def child(parent: Element, *names: str, **attributes: str) -> Element:
        for name in names:
            parent = etree.SubElement(parent, namespace(parent) + name)
        parent.attrib.update(attributes)
        return parent

    holder = child(etree.SubElement(member, f"{core}Address"), "xalAddress")
    place = etree.SubElement(holder, f"{{{_XAL}}}AddressDetails", nsmap={"xAL": _XAL})
    if COUNTRY in fields:
        place = child(place, "Country")
        child(place, "CountryName").text = fields[COUNTRY]
    if fields.keys() - {COUNTRY}:
        place = child(place, "Locality", Type="Town")
    if TOWN in fields:
        child(place, "LocalityName").text = fields[TOWN]
    if fields.keys() & {STREET, NUMBER}:
        street = child(place, "Thoroughfare", Type="Street")
        for field, name in ((NUMBER, "ThoroughfareNumber"), (STREET, "ThoroughfareName")):
            if field in fields:
                child(street, name).text = fields[field]
    if POSTCODE in fields:
        child(place, "PostalCode", "PostalCodeNumber").text = fields[POSTCODE]
