"""Guide planes for missing faces. The paper has none, and fails where a whole plane is gone.

Guides grow like any polygon but give no votes, so the cut uses one only where it needs a face.
"""

from __future__ import annotations

import numpy as np

from citymend.geometry.boxes import overlapping
from citymend.geometry.welding import weld
from citymend.model.arrays import Floats, Ints

_SAMPLES = np.array([0.1, 0.5, 0.9])


def project(points: Floats, segments: Floats) -> tuple[Floats, Floats]:
    """For (k, 3) points and (k, 2, 3) segments: where along each is nearest, and how near."""
    along, offsets = segments[:, 1] - segments[:, 0], points - segments[:, 0]
    lengths = np.maximum((along * along).sum(axis=1), 1e-30)
    shares = np.clip((offsets * along).sum(axis=1) / lengths, 0, 1)
    return shares, np.linalg.norm(offsets - shares[:, None] * along, axis=1)


def near_pairs(points: Floats, segments: Floats, reach: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Each point and segment within `reach` of each other, with what `project` gives for them."""
    boxes = np.hstack([segments.min(axis=1) - reach, segments.max(axis=1) + reach])
    p, s = overlapping(np.hstack([points, points]), boxes).T
    shares, gaps = project(points[p], segments[s])
    near = gaps <= reach
    return p[near], s[near], shares[near], gaps[near]


def free_edges(edges: Floats, reach: float) -> Floats:
    """Those of (k, 2, 3) edges along some part of which no other edge runs."""
    edges = edges[np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1) > 2 * reach]
    points = edges[:, :1] + _SAMPLES[:, None] * (edges[:, 1:] - edges[:, :1])
    p, s, _, _ = near_pairs(points.reshape(-1, 3), edges, reach)
    matched = np.zeros(points.shape[:2], bool)
    matched.flat[p[p // len(_SAMPLES) != s]] = True
    return edges[~matched.all(axis=1)]


def upright_guides(free: Floats, points: Floats, floor: float) -> Floats:
    """(m, 3, 3) a floor as wide as (n, 3) points, and an extrusion to it from each free edge."""
    (x0, y0, _), (x1, y1, _) = points.min(axis=0), points.max(axis=0)
    ground = np.array([(x0, y0, floor), (x1, y0, floor), (x1, y1, floor), (x0, y1, floor)])
    feet = free[:, ::-1].copy()
    feet[..., 2] = floor
    quads = np.concatenate([ground[None], np.concatenate([free, feet], axis=1)])
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def corner_guides(free: Floats, reach: float) -> Floats:
    """(m, 3, 3) the triangle on each two free edges that follow each other around a hole."""
    ends = weld(np.ascontiguousarray(free.reshape(-1, 3)), reach)
    order = np.argsort(ends, kind="stable")
    joined = np.flatnonzero(ends[order[1:]] == ends[order[:-1]])
    first, second, points = order[joined], order[joined + 1], free.reshape(-1, 3)
    return np.stack([points[first ^ 1], points[first], points[second ^ 1]], axis=1)
