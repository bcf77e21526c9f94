"""Keeping `gml:Envelope`s true: an object's fits its geometry, and the file's holds it."""

from contextlib import suppress

import numpy as np

from citymend.formats import extents
from citymend.formats.citygml.properties import BOUNDS, XlinkResolver
from citymend.formats.citygml.rings import ring_words
from citymend.formats.citygml.tags import (
    HREF,
    Element,
    children,
    links_in,
    local,
    referent,
    text_of,
)
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.crs import look_up_crs
from citymend.formats.limits import Unreadable
from citymend.model.arrays import Floats

_LISTS = ("{*}LinearRing", "{*}LineString", "{*}Point")


def fit_envelopes(item: Element, links: XlinkResolver, system: CoordinateSystem) -> None:
    """Fit the envelopes of a changed object, of its thematic surfaces and of what it is part of."""
    surfaces = [item]
    for owner in surfaces:
        surfaces += [
            s for child in children(owner) if local(child) in BOUNDS for s in children(child)
        ]
    for owner in (*surfaces, *item.iterancestors()):
        envelope = owner.find("{*}boundedBy/{*}Envelope")
        if envelope is not None and owner.getparent() is not None:
            with suppress(Unreadable, ValueError):
                partial = next(owner.iter("{*}ImplicitGeometry"), None) is not None
                update_envelope(envelope, _points(owner, links), system, grow=partial)


def update_envelope(
    envelope: Element, points: Floats, system: CoordinateSystem, grow: bool
) -> bool:
    """Make an envelope fit (n, 3) file coordinates, or only hold them. True if it has changed."""
    name, corners = envelope.get("srsName"), list(children(envelope))
    other = look_up_crs(name) if name and system.crs.codes else None
    if len(corners) != 2 or (other and other.codes[0] != system.crs.codes[0]):
        return False
    box = extents.updated([text_of(corner).split() for corner in corners], points, system, grow)
    for corner, values in zip(corners, box or (), strict=False):
        corner.text = " ".join(map(repr, values))
    return box is not None


def _points(owner: Element, links: XlinkResolver) -> Floats:
    """The (n, 3) coordinates in an element and in the geometry that it links to."""
    waiting, seen, words = [owner], set(owner.iter("*")), []
    for element in waiting:
        for member in links_in(element):
            if local(member).startswith(("lod", "surface", "solid", "base", "bound", "exterior")):
                target = links.find(referent(member.get(HREF)))
                if target is not None and target not in seen:
                    seen.add(target)
                    waiting.append(target)
        for ring in element.iter(*_LISTS):
            if next(ring.iterancestors("{*}ImplicitGeometry", "{*}appearance"), None) is None:
                with suppress(Unreadable):
                    words += ring_words(ring, links.follow)
    return np.array(words, float).reshape(-1, 3)
