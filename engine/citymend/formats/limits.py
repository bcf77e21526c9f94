"""What a file may ask of us. Each limit lies well above real data."""

POLYGONS = 250_000  # in one unit, with each link counted as often as it is used
POINTS = 2_000_000  # in one unit
NESTING = 256  # levels of XML elements or JSON values
LINK_DEPTH = 100  # levels of geometry and links between a building and one of its polygons
LINK_USES = 100  # times that one unit may follow the same link
ENTITY_BYTES = 65_536  # the expanded text of one XML entity
OBJECT_BYTES = 256 * 2**20  # one CityGML building or one CityJSONSeq line
OBJECT_ELEMENTS = 4_000_000  # XML tags in one building
UNPACKED_BYTES = 64 * 2**30
PACKING_RATIO = 200  # unpacked over packed size, once that is past PACKING_FLOOR
PACKING_FLOOR = 64 * 2**20
MESH_BYTES = 256 * 2**20  # a mesh file, which is held in memory
MESH_FACES = 2_000_000  # in a binary STL, or in the scene of a glTF
COORDINATE = 1e12  # the largest magnitude of a coordinate
TOO_DEEP = f"it is nested deeper than the limit of {NESTING} levels"
CIRCULAR = "its links run in a circle, or are nested deeper than the limit"


class Unreadable(Exception):
    """One unit's geometry cannot be read. The message becomes `Unit.problem`."""


def check_size(polygons: int, points: int = 0) -> None:
    """Raise `Unreadable` for a unit that is past the limits."""
    if polygons > POLYGONS:
        raise Unreadable(f"it has more than the limit of {POLYGONS:,} polygons")
    if points > POINTS:
        raise Unreadable(f"it has more than the limit of {POINTS:,} points")
