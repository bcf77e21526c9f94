"""Limits on the size and nesting of inputs.

They keep a damaged or hostile file from exhausting memory, disk, time or the stack. Each lies well
above real data.
"""

# One unit. Past these it is reported as unreadable, and the run goes on.
POLYGONS = 250_000  # counting a link each time it is used; real buildings have a few thousand
POINTS = 8 * POLYGONS  # real polygons average four to six
LINK_DEPTH = 100  # levels of aggregates and xlinks above a polygon; stops circular links
LINK_USES = 100  # times that a unit follows one link; stops links that double at each level
COORDINATE = 1e12  # file units; a double this large still resolves a thousandth of a unit

# The file. Past these it is refused.
NESTING = 256  # levels of XML elements or JSON values; libxml2 has the same limit
ENTITY_BYTES = 65_536  # one XML entity, expanded; stops the "billion laughs" attack
ENTITY_DEPTH = 16  # levels of entities within entities; stops circular ones
OBJECT_BYTES = 256 * 2**20  # one CityGML building or CityJSONSeq line, which is held in memory
OBJECT_ELEMENTS = 4_000_000  # XML tags in one building, whose tree is held in memory
MESH_BYTES = 256 * 2**20  # a mesh file, which is held in memory
MESH_FACES = 2_000_000  # in a binary STL or a glTF scene, where few bytes make many faces
UNPACKED_BYTES = 64 * 2**30  # of one input, in the temporary folder
PACKING_RATIO = 200  # unpacked over packed size; a zip bomb reaches 1,000
PACKING_FLOOR = 64 * 2**20  # bytes that may be unpacked at any ratio

# Files beside a model. Past these they are left out.
SIDECAR_BYTES = 256 * 2**20  # an image or buffer in an archive, which is held in memory
LIBRARY_BYTES = 64 * 2**20  # an OBJ material library, which is held in memory

TOO_DEEP = f"it is nested deeper than the limit of {NESTING} levels"
MESH_TOO_LARGE = f"it is over the limit of {MESH_BYTES // 2**20} MiB for a mesh"
BAD_INDEX = "a vertex index is not one of the {:,} vertices"


class Unreadable(Exception):
    """One unit's geometry cannot be read. The message becomes `Unit.problem`."""


def check_size(polygons: int, points: int = 0) -> None:
    """Raise `Unreadable` for a unit that is past the limits."""
    if polygons > POLYGONS:
        raise Unreadable(f"it has more than the limit of {POLYGONS:,} polygons")
    if points > POINTS:
        raise Unreadable(f"it has more than the limit of {POINTS:,} points")


def check_depth(depth: int) -> None:
    """Raise `Unreadable` past the limit on levels of links."""
    if depth > LINK_DEPTH:
        raise Unreadable("its links run in a circle, or are nested deeper than the limit")
