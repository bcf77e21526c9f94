"""What merging does to a building's objects, in any format: who gets the shape, and who goes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from citymend.formats.document import Changes, CityObject, Images, Key, Material, Relative
from citymend.model.merged_shape import MergedShape

Relatives = Mapping[str, Relative]  # a building and all its parts, by name


@dataclass(slots=True)
class MergePlan:
    """The changes to the objects of buildings whose parts are merged.

    Attributes:
        shapes: each merged shape, by the object that gets it and its LoD.
        owners: the object that each merged unit goes to.
        removed: the parts that have nothing left, each with the object that succeeds it.
        moved: for each part, the attributes that its successor takes from it.
        dropped: for each part, the attributes that have no place.
    """

    shapes: dict[Key, MergedShape] = field(default_factory=dict)
    owners: dict[Key, str] = field(default_factory=dict)
    removed: dict[str, str] = field(default_factory=dict)
    moved: dict[str, list[str]] = field(default_factory=dict)
    dropped: dict[str, list[str]] = field(default_factory=dict)


def merges_among(keys: Iterable[Key], changes: Changes) -> dict[Key, MergedShape]:
    """The changes to these units that are merged shapes."""
    shapes = ((key, changes.get(key)) for key in keys)
    return {key: shape for key, shape in shapes if isinstance(shape, MergedShape)}


def plan_merges(
    merges: Mapping[Key, MergedShape], relatives_of: Callable[[str], Relatives]
) -> MergePlan:
    """Give each shape to the building if it holds all of it, and else to its largest part.

    A part that has nothing left goes. An attribute on which all the merged parts agree moves to
    the object that gets their shape, unless that has another value for it.
    """
    plan, waiting = MergePlan(), dict(merges)
    while waiting:
        first = next(iter(waiting))
        relatives = relatives_of(first[0])
        own = [key for key in waiting if key[0] in relatives or key == first]
        _plan_building(plan, relatives, {key: waiting.pop(key) for key in own})
    return plan


def _plan_building(plan: MergePlan, relatives: Relatives, merges: dict[Key, MergedShape]) -> None:
    shapes = {}
    building = next((name for name, own in relatives.items() if own.is_building), None)
    for (leader, lod), shape in sorted(merges.items(), key=lambda item: item[0][::-1]):
        apart = any(lod in own.lods for n, own in relatives.items() if n not in shape.members)
        owner = building if building and (building in shape.members or not apart) else leader
        shapes[owner, lod] = plan.shapes[owner, lod] = shape
        plan.owners |= {(name, lod): owner for name in shape.members}

    def goes(name: str) -> bool:
        own = relatives[name]
        emptied = own.lods and all(plan.owners.get((name, lod), name) != name for lod in own.lods)
        return (
            bool(emptied) and not (own.is_building or own.holds_more) and all(map(goes, own.parts))
        )

    held = {name: dict(own.attributes) for name, own in relatives.items()}
    for (owner, _), shape in reversed(shapes.items()):  # the highest LoD decides
        for name in [name for name in shape.members if name not in plan.removed and goes(name)]:
            plan.removed[name], plan.moved[name], plan.dropped[name] = owner, [], []
            for key, value in relatives[name].attributes.items():
                agreed = all(_has(relatives[n].attributes, key, value) for n in shape.members)
                if agreed and key not in held[owner]:
                    held[owner][key] = value
                    plan.moved[name].append(key)
                elif not _has(held[owner], key, value):
                    plan.dropped[name].append(key)


def _has(attributes: Mapping[str, Any], key: str, value: Any) -> bool:
    return key in attributes and attributes[key] == value


def with_merges(
    objects: Iterable[CityObject], changes: Changes, relatives_of: Callable[[str], Relatives]
) -> Iterator[CityObject]:
    """The objects of an export, with the merged shapes in place and without the parts that go."""
    for _, group in groupby(objects, lambda item: item.parent or item.id):
        items = {item.id: item for item in group}
        units = {unit.key: unit for item in items.values() for unit in item.units}
        if not (merges := merges_among(units, changes)):
            yield from items.values()
            continue
        plan = plan_merges(merges, relatives_of)
        for item in items.values():
            item.units = [unit for unit in item.units if unit.key not in plan.owners]
        for (name, lod), shape in plan.shapes.items():
            images: Images = {}
            materials: dict[int, Material | None] = {}
            offset = 0
            for member in shape.members:
                own = items[member].images.get(lod, {}).items()
                images |= {n + offset: themes for n, themes in own if n is not None}
                count = len(units[member, lod].shape.polygons)
                if material_of := items[member].materials.get(lod):
                    materials |= {n + offset: material_of(n) for n in range(count)}
                offset += count
            if name not in items:  # only its parts were chosen
                first = replace(items[shape.members[0]], units=[], attributes={}, images={})
                first.materials, first.addresses = {}, []
                items = {name: replace(first, id=name, kind="Building", parent=None), **items}
            owner, leader = items[name], units[shape.members[0], lod]
            owner.images[lod], owner.materials[lod] = images, materials.get
            unit = replace(leader, id=name, kind=owner.kind, parent=owner.parent, shape=shape)
            owner.units.append(unit)
        for name, successor in plan.removed.items():
            part, heir = items.pop(name), items[successor]
            for key in filter(part.attributes.__contains__, plan.moved[name]):
                heir.attributes.setdefault(key, part.attributes[key])
            heir.addresses = heir.addresses + [a for a in part.addresses if a not in heir.addresses]
        yield from items.values()
