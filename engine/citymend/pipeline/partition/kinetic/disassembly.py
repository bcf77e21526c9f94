"""Taking a unit apart into a polygon soup (2022 paper, section 4.1)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from citymend.geometry import welding
from citymend.geometry.boxes import overlapping
from citymend.geometry.triangle_soup import area_vectors
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats, Ints
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.parameters import COPLANAR_IN_NOISES, MAX_NOISE
from citymend.pipeline.partition.kinetic.coplanarity import bends
from citymend.pipeline.partition.kinetic.guides import free_edges
from citymend.pipeline.prepare.scene import Scene, scene_of
from citymend.pipeline.refusal import Refusal


@dataclass(frozen=True, slots=True, eq=False)
class Soup:
    """A unit's polygons, with nothing to join them.

    Attributes:
        corners: (m, 3, 3) triangles.
        owners: (m,) the polygon of each.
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


def disassemble(unit: Unit, weld: float) -> Soup:
    """The unit's soup.

    Raises:
        Refusal: if it has no area.
    """
    polygons = unit.shape.polygons
    points, triangles, owners = triangulate(polygons)
    corners = points[triangles]
    kept = np.linalg.norm(area_vectors(corners), axis=1) > 1e-9
    if not kept.any():
        raise Refusal("its polygons have no area")
    corners, owners = corners[kept], owners[kept]
    edges = ring_segments(polygons[index] for index in np.unique(owners))
    noise = _noise(corners, owners, edges, weld)
    # The edges of a polygon that is there twice would pass for each other's neighbours.
    present = [polygons[index] for index in np.unique(owners)]
    middles = np.array([polygon.rings[0].mean(axis=0) for polygon in present])
    places = welding.weld(middles, max(weld, COPLANAR_IN_NOISES * noise)).tolist()
    same = [(place, len(p.rings[0])) for place, p in zip(places, present, strict=True)]
    edges = ring_segments(dict(zip(same, present, strict=True)).values())
    scene = scene_of(points, triangles[kept])
    sources = np.array([-1 if p.source is None else p.source for p in polygons])[owners]
    return Soup(corners, owners, sources, edges, noise, scene)


def ring_segments(polygons: Iterable[Polygon]) -> Floats:
    """The (k, 2, 3) edges of some polygons' rings."""
    rings = [ring for polygon in polygons for ring in polygon.rings]
    return np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])


def _noise(corners: Floats, owners: Ints, edges: Floats, weld: float) -> float:
    """The larger of the usual bend of a polygon and the usual gap between two corners."""
    bent = bends(corners, area_vectors(corners), owners)[np.bincount(owners) > 1]
    usual = [float(np.median(bent))] if len(bent) else [0.0]
    loose = np.unique(free_edges(edges, weld)[:, 0], axis=0)
    if len(loose) > len(edges) / 2:
        gap = float(np.median(_gaps(loose, 2 * MAX_NOISE)))
        usual.append(gap / 2 if gap < MAX_NOISE else 0.0)
    return max(usual)


def _gaps(points: Floats, reach: float) -> Floats:
    """(n,) the distance from each point to the nearest other; infinite if none is within reach."""
    pairs = overlapping(np.hstack([points, points]), np.hstack([points - reach, points + reach]))
    a, b = pairs[pairs[:, 0] != pairs[:, 1]].T
    gaps = np.full(len(points), np.inf)
    np.minimum.at(gaps, a, np.linalg.norm(points[a] - points[b], axis=1))
    return gaps
