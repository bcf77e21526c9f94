"""The fields of a postal address, under the names that CityJSON 2.0 gives them."""

from typing import Any

COUNTRY, TOWN, POSTCODE = "country", "locality", "postcode"
STREET, NUMBER = "thoroughfareName", "thoroughfareNumber"

_SPELLINGS = {
    COUNTRY: "country countryname",
    TOWN: "locality localityname town city",
    POSTCODE: "postcode postalcode postalcodenumber zip zipcode",
    STREET: "thoroughfarename thoroughfare street streetname",
    NUMBER: "thoroughfarenumber housenumber streetnumber number",
}
_FIELDS = {word: field for field, words in _SPELLINGS.items() for word in words.split()}


def split_address(address: dict[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    """An address's known fields, however a version of CityJSON spells them, and the rest."""
    known: dict[str, str] = {}
    rest = {}
    for key, value in address.items():
        field = _FIELDS.get(key.lower().replace("_", ""))
        if field and field not in known and type(value) in (str, int):
            known[field] = str(value)
        else:
            rest[key] = value
    return known, rest
