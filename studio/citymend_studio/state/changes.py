"""Finds where a repair changed a building, and from which sides that shows. It runs in a worker."""

from collections.abc import Iterator

import numpy as np

from citymend.studio_api.compute import component_numbers, unblocked
from citymend.studio_api.data import Floats, Ints, area_vectors
from citymend_studio.state.display_mesh import DisplayMesh
from citymend_studio.state.replay_data import DIRECTIONS, ChangedPlace, DisplayResult

# How much a square metre of each kind of change draws the eye. Most reshaping is barely visible.
_WEIGHTS = {"added": 1.0, "dropped": 1.0, "sheet": 0.5, "reshaped": 0.15}
_RAYS = 400  # in each direction, for a whole building
_LIFT = 0.03  # metres off its surface at which a ray starts


def changed_places(given: DisplayMesh, result: DisplayResult) -> tuple[ChangedPlace, ...]:
    """The connected patches of changed polygons: by kind of change, and the largest first."""
    if result.mesh is None or not (patches := list(_patches(given, result.mesh, result))):
        return ()
    each, samples = max(_RAYS // len(patches), 2), []
    for _, _, patch in patches:
        normals = area_vectors(patch.corners)
        areas = np.linalg.norm(normals, axis=1)
        taken = np.argsort(-areas)[:each]
        scale = areas.sum() / (areas[taken].sum() + 1e-30)
        samples.append((patch.corners[taken].mean(axis=1), normals[taken] * scale))
    points, normals = map(np.concatenate, zip(*samples, strict=True))
    seen = unblocked(result.mesh.corners, points, DIRECTIONS, _LIFT) * abs(normals @ DIRECTIONS.T)
    parts = np.split(seen, np.cumsum([len(own) for own, _ in samples])[:-1])
    places = [
        ChangedPlace(role, polygons, patch, part.sum(axis=0) * _WEIGHTS[role])
        for (role, polygons, patch), part in zip(patches, parts, strict=True)
    ]
    return tuple(sorted(places, key=lambda place: (list(_WEIGHTS).index(place.role), -place.area)))


def exposure_of(given: DisplayMesh, points: Floats) -> Floats:
    """For each of DIRECTIONS, how many of (n, 3) points on the input can be seen from it."""
    if not (len(points) and len(given.corners)):
        return np.zeros(len(DIRECTIONS))
    some = points[:: 1 + len(points) // _RAYS]
    return unblocked(given.corners, some, DIRECTIONS, _LIFT).sum(axis=0).astype(float)


def _patches(
    given: DisplayMesh, made: DisplayMesh, result: DisplayResult
) -> Iterator[tuple[str, Ints, DisplayMesh]]:
    """Each patch's kind of change, its polygons, and its mesh. Dropped ones are the input's."""
    for role in _WEIGHTS:
        mesh, roles = (given, result.fates) if role == "dropped" else (made, result.roles)
        polygons = np.flatnonzero([each == role for each in roles])
        if not len(polygons):
            continue
        own = mesh.take(polygons)
        corner = np.unique(own.edges[:, 0].round(4) + 0.0, axis=0, return_inverse=True)[1]
        links = np.column_stack([own.edge_owners, own.count + corner])
        parts = component_numbers(own.count + len(corner), links)[: own.count]
        for part in np.unique(parts):
            yield role, polygons[parts == part], own.take(np.flatnonzero(parts == part))
