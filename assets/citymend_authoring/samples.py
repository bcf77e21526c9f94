"""The sample house and the sample district. Their faults are those of real city models."""

from collections.abc import Iterator

from citymend.model.labels import ROOF, WALL
from citymend_authoring.parts import (
    Part,
    box,
    face,
    flip,
    gabled,
    hipped,
    join,
    move,
    nudge,
    prism,
    rectangle,
    without,
)


def house() -> Part:
    """Parts pushed through each other, with open ends, a missing wall and a flipped roof."""
    main = flip(without(gabled(13, 8, 5, 8.5), "east"), "back roof")
    wing = move(without(gabled(8, 5, 4, 6.5), "ground", "east"), 6, -5, turn=90)
    dormer = move(without(gabled(3, 2, 1.5, 2.3), "ground", "east"), 11, 0.8, 5.3, turn=90)
    chimney = without(box(7, 4.8, 8, 5.8, 9.6, 6), "ground", "roof")
    return join(main, wing, dormer, chimney)


def church() -> Part:
    nave = move(gabled(24, 11, 9, 15), 5)
    transept = move(gabled(19, 7, 8, 12.5), 25, -4, turn=90)
    return join(nave, transept, move(hipped(7, 7, 19, 29), 0, 2))


def courtyard() -> Part:
    return without(prism(rectangle(0, 0, 30, 24), 0, 11, [rectangle(8, 8, 22, 16)[::-1]]), "ground")


def school() -> Part:
    plan = [(0, 0), (9, 0), (9, 12), (21, 12), (21, 0), (30, 0), (30, 21), (0, 21)]
    return without(prism(plan, 0, 7), "ground", "wall2")


def terrace(count: int) -> Iterator[Part]:
    """Houses in a row, which have no party walls."""
    for i in range(count):
        shared = ["west"] * (i > 0) + ["east"] * (i < count - 1)
        yield move(without(gabled(6, 10, 6, 9.5), *shared), 6 * i)


def villas() -> dict[str, Part]:
    """Detached houses, with one kind of fault each."""
    plain, hip = gabled(10, 8, 4.5, 7.5), hipped(11, 8, 5, 8)
    dormer = move(without(gabled(3, 2.4, 1.4, 2.2), "ground", "east"), 6, 0.8, 4.9, turn=90)
    return {
        "flipped-wall": flip(plain, "south"),
        "inside-out": flip(hip, *hip),
        "no-floor": without(hip, "ground"),
        "bent-roof": nudge(plain, (0, 0, 4.5), (0, 0, 0.25)),
        "overhang": gabled(10, 8, 4.5, 7.5, overhang=0.7),
        "open-dormer": join(plain, dormer),
        "doubled-roof": plain | {"again": plain["roof"]},
        "inner-wall": plain | {"inner": move(plain, 4)["west"]},
        "cracked-corner": nudge(plain, (10, 0, 4.5), (0.02, 0, 0), "south"),
        "sunken-garage": join(gabled(8, 8, 4.5, 7.5), box(7, 1, 12, 6, 2.8)),
        "missing-roof": without(hip, "roof"),
        "corner-shed": join(box(0, 2, 8, 9, 6), box(8, -1, 11, 2, 3)),
    }


def barn() -> Part:
    """Half of the roof is missing, and so is the floor."""
    return without(gabled(16, 10, 4, 7), "ground", "roof")


def ruin() -> Part:
    """Three walls, one of them broken down. Nothing says what stood between them."""
    walls = without(gabled(12, 8, 4, 7), "ground", "roof", "back roof", "south")
    return nudge(walls, (12, 0, 4), (0, 0, -2.5))


def hall() -> Part:
    """Walls alone, of two heights."""
    plan = [(0, 0), (10, 0), (10, 8), (6, 8), (6, 16), (0, 16)]
    walls = without(prism(plan, 0, 5), "ground", "roof")
    return nudge(nudge(walls, (6, 16, 5), (0, 0, 2)), (0, 16, 5), (0, 0, 2))


def carport() -> Part:
    """A house with a canopy, under which there may or may not be a room."""
    canopy = face(ROOF, [(9, 0, 3), (14, 0, 3), (14, 8, 3), (9, 8, 3)])
    screen = face(WALL, [(14, 0, 0), (14, 8, 0), (14, 8, 3), (14, 0, 3)])
    return without(box(0, 0, 9, 8, 6), "ground") | {"canopy": canopy, "screen": screen}


def district() -> dict[str, Part]:
    """Four streets of buildings by id, a third of them valid."""
    found = {
        "church": move(church(), 2, 52),
        "courtyard-block": move(courtyard(), 40, 46),
        "school": move(school(), 78, 46),
        "corner-house": move(house(), 116, 52),
        "barn": move(barn(), 116, 76),
        "carport-house": move(carport(), 118, 24),
        "ruin": move(ruin(), 118, 2),
        "roofless-hall": move(hall(), 140, 22),
        "lone-wall": move({"wall": box(0, 0, 12, 1, 4)["south"]}, 118, -8),
    }
    for i, part in enumerate(terrace(8), 1):
        found[f"terrace-{i}"] = move(part, 0, 78)
    for i, (name, part) in enumerate(villas().items()):
        found[name] = move(part, 19 * (i % 6), 24 - 22 * (i // 6))
    for i in range(4):
        found[f"flats-{i + 1}"] = move(box(0, 0, 11, 11, 12 + 3 * (i % 3)), 54 + 15 * i, 78)
    for i in range(8):
        part = hipped(11, 8, 3.5 + i % 3, 6.5 + i % 3) if i % 2 else gabled(10, 8, 4, 7.5)
        found[f"cottage-{i + 1}"] = move(part, 17 * i, -20)
    return found
