"""Taking a unit apart into a soup of oriented facets (section 4.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import Edits
from citymend.model.unit import Unit
from citymend.pipeline.extract.merge_cells import ring_edges
from citymend.pipeline.partition.kinetic.grouping import area_vectors, bends
from citymend.pipeline.partition.kinetic.guides import free_edges
from citymend.pipeline.prepare.edits import edited_polygons
from citymend.pipeline.prepare.scene import Scene, openness, scene_of

_MOST_NOISE = 0.2  # metres; vertices farther apart than this were not meant to be one
_LEVEL = 0.1  # metres above the lowest point within which a level face is a floor
_SPREAD = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6


@dataclass(frozen=True, slots=True, eq=False)
class Soup:
    """A unit's polygons, with nothing to join them.

    Attributes:
        corners: (m, 3, 3) triangles, turned so that their more open side is in front.
        owners: (m,) the polygon of each, counted after the edits.
        sources: (m,) the input polygon of each; -1 for one that an edit added.
        edges: (k, 2, 3) the edges of the polygons' rings.
        noise: metres by which the input typically misses being planar and joined.
        scene: the triangles, to cast rays at.
    """

    corners: Floats
    owners: Ints
    sources: Ints
    edges: Floats
    noise: float
    scene: Scene


def disassemble(unit: Unit, edits: Edits, weld: float) -> Soup | None:
    """The unit's soup, after the edits; None if it has no area."""
    polygons = edited_polygons(unit, edits, weld)
    points, triangles, owners = triangulate(polygons)
    corners = points[triangles]
    kept = np.linalg.norm(area_vectors(corners), axis=1) > 1e-9
    if not kept.any():
        return None
    corners, owners = corners[kept], owners[kept]
    edges = ring_edges(polygons[index] for index in np.unique(owners))
    noise = _noise(corners, owners, edges, weld)
    names = [polygons[owner].label for owner in owners]
    scene = _scene(corners, names)
    if (turned := _faces_inward(scene, corners, owners)).any():
        corners = np.where(turned[:, None, None], corners[:, ::-1], corners)
        scene = _scene(corners, names)
    sources = np.array([-1 if p.source is None else p.source for p in polygons])[owners]
    return Soup(corners, owners, sources, edges, noise, scene)


def _scene(corners: Floats, names: list[str | None]) -> Scene:
    return scene_of(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3), names)


def _noise(corners: Floats, owners: Ints, edges: Floats, weld: float) -> float:
    """The larger of the usual bend of a polygon and the usual gap between two corners."""
    bent = bends(corners, area_vectors(corners), owners)[np.bincount(owners) > 1]
    usual = [float(np.median(bent))] if len(bent) else [0.0]
    loose = np.unique(free_edges(edges, weld)[:, 0], axis=0)
    if len(loose) > len(edges) / 2:
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        gaps = KDTree(loose).query(loose, 2)[0][:, 1]
        usual.append(float(np.median(gaps)) / 2 if np.median(gaps) < _MOST_NOISE else 0.0)
    return max(usual)


def _faces_inward(scene: Scene, corners: Floats, owners: Ints) -> Bools:
    """The triangles of floors that face up, and of polygons that see more open air behind them."""
    points = (_SPREAD @ corners).reshape(-1, 3)
    free = openness(scene, points, np.repeat(scene.normals, len(_SPREAD), axis=0))
    front, back = free.reshape(2, len(corners), -1).mean(axis=2)
    lowest = (corners[..., 2].max(axis=1) < scene.base + _LEVEL) & (
        np.abs(scene.normals[:, 2]) > 0.9
    )
    up = scene.normals[:, 2] > 0
    front, back = np.where(lowest | scene.is_floor, [~up, up], [front, back])
    ahead, behind = (np.bincount(owners, scene.areas * side)[owners] for side in (front, back))
    return behind > 1.5 * ahead + 0.02 * np.bincount(owners, scene.areas)[owners]
