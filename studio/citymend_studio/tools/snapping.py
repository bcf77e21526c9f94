"""Snapping: the pointer as a point on a vertex, guide, edge, plumb or level line, or plane."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from citymend.studio_api.data import Bools, Floats, as_point, local_height
from citymend_studio.pictures.picture import Layer, Picture, Plane
from citymend_studio.state.display_mesh import DisplayMesh, grouped_mesh, ray_hits
from citymend_studio.state.session import Session
from citymend_studio.state.view import Gesture
from citymend_studio.tools.picking import Pick, Pointer, points_of
from citymend_studio.tools.tool import Tool

UP = np.array([0.0, 0.0, 1.0])
SAME_POINT = 0.003  # metres within which two vertices are one: the default welding tolerance
VERTEX, FACE, GHOST_FACE = "Vertex", "Face", "Neighbour"
_POINT_RADIUS, _LINE_RADIUS = 10, 6  # pixels within which the pointer snaps
_MOST_TRIED = 6  # of each kind, since each costs a ray to see whether it is hidden
_HIDDEN = 0.02  # metres behind a face from which a point is hidden
_GRAZING = 0.05  # the sine under which a ray runs along a plane, and gives no useful point on it


class SnappingTool(Tool):
    """A tool that picks snapped points on the edited input and on its ghosts."""

    picks = "point"
    gestures: tuple[Gesture, ...] = ("one",)

    def anchors(self, session: Session, held: Floats) -> Floats:
        """(k, 3) points from which plumb and level lines run, given (n, 3) held points."""
        return held[sorted({0, len(held) - 1})] if len(held) else held

    def guides(self, session: Session, held: Floats) -> Floats:
        """(k, 3) points that are no vertices, and are likely to be meant."""
        return guide_points(session, self.anchors(session, held))

    def mesh(self, session: Session, held: Floats) -> DisplayMesh:
        """The unit's polygons that can be snapped to."""
        return own_mesh(session)

    def free_plane(self, session: Session, held: Floats) -> Plane:
        """Where a point goes that snaps to nothing."""
        return (held[-1] if len(held) else UP * ground_level(session)), UP

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        """Points come before lines, and lines before planes. What is hidden comes last."""
        held, ghosts = points_of(pointer.held), ghost_mesh(session)
        mesh, anchors = self.mesh(session, held), self.anchors(session, held)
        on_faces = _on_faces(mesh, pointer, FACE) + _on_faces(ghosts, pointer, GHOST_FACE)
        on_faces = [pick for pick in on_faces if picture.shows(points_of([pick]))[0]]
        free = _on_plane(self.free_plane(session, held), pointer)
        reach = 2 * float(np.linalg.norm(np.ptp(picture.bounds, axis=0)))
        plumb = anchors[:, None] + np.outer([-1, 1], UP) * reach / 2
        found = [
            *_at_points(np.vstack([held[:1][: len(held) > 2], mesh.edges[:, 0]]), pointer, VERTEX),
            *_at_points(self.guides(session, held), pointer, "Guide"),
            *_at_points(ghosts.edges[:, 0], pointer, "Neighbour's vertex"),
            *_on_lines(plumb, pointer, "Plumb"),
            *_on_lines(mesh.edges, pointer, "Edge"),
            *_on_lines(ghosts.edges, pointer, "Neighbour's edge"),
            *_level_with(anchors, mesh, on_faces[:1], pointer),
        ]
        found = [pick for pick in found if picture.shows(points_of([pick]))[0]]
        hidden = [pick for pick in found if _is_hidden(session, picture, mesh, pointer, pick)]
        planes = free + on_faces if self.keeps_plane(held) else on_faces + free
        seen = [pick for pick in found if pick not in hidden]
        return [*seen[:1], *planes[:1], *hidden, *seen[1:], *planes[1:]]

    def keeps_plane(self, held: Floats) -> bool:
        """Whether the free plane comes before the faces under the pointer."""
        return False

    def guide_layers(self, session: Session, held: Sequence[Pick]) -> dict[str, Layer]:
        dots = self.guides(session, points_of(held))[:, None]
        return {"guides": Layer(dots, session.view.colours.rgb("accent"), width=7, depth="top")}

    def accepts(self, session: Session, picture: Picture) -> bool:
        on_input = picture.target is not None and picture.target.kind == "input"
        return on_input and session.view.mode == "building" and not session.view.explode


def own_mesh(session: Session) -> DisplayMesh:
    return model.mesh if (model := session.input_model) else grouped_mesh([])


def ghost_mesh(session: Session) -> DisplayMesh:
    return session.selection.surroundings if session.view.ghosts else grouped_mesh([])


def ground_level(session: Session) -> float:
    """The height that a person has set, or else that of the unit's lowest vertex."""
    model, ground = session.selection.model, session.selection.edits.ground
    if model is None or ground is None:
        return float(own_mesh(session).bounds[0, 2])
    return local_height(model.unit.frame, ground)


def is_at(points: Floats, point: Floats) -> Bools:
    """Which of (..., 3) points are one vertex with another."""
    return np.linalg.norm(points - point, axis=-1) <= SAME_POINT


def fitted_plane(points: Floats) -> Plane | None:
    """The plane that fits (n, 3) points; None if they lie on one line."""
    if len(points) < 3:
        return None
    centre = points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points - centre, full_matrices=False)
    return (centre, axes[2]) if spreads[1] > SAME_POINT else None


def guide_points(session: Session, anchors: Floats) -> Floats:
    """Where the plumb lines of (k, 3) anchors meet a face, the ground or another anchor's level,
    and where edges that end at two anchors would meet.
    """
    mesh, found = own_mesh(session), [np.empty((0, 3))]
    for anchor in anchors:
        levels = [ground_level(session), *anchors[:, 2]]
        found.append(np.array([(*anchor[:2], level) for level in levels]))
        found += [ray_hits(mesh.corners, anchor + way * _HIDDEN, way)[1][:1] for way in (UP, -UP)]
    lines = [mesh.edges[is_at(mesh.edges, anchor).any(axis=1)][:8] for anchor in anchors]
    for first, second in combinations(lines, 2):
        found += [_crossing(a, b) for a in first for b in second]
    points = np.concatenate(found)
    low, high = mesh.bounds + np.ptp(mesh.bounds, axis=0).max() * np.array([[-1], [1]])
    points = points[((points > low) & (points < high)).all(axis=1)]
    return points[~is_at(points[:, None], anchors).any(axis=1)]


def _crossing(first: Floats, second: Floats) -> Floats:
    """(1, 3) where the lines of two (2, 3) edges meet, or (0, 3)."""
    u, v, offset = first[1] - first[0], second[1] - second[0], second[0] - first[0]
    uu, uv, vv = u @ u, u @ v, v @ v
    if (size := uu * vv - uv**2) <= _GRAZING**2 * uu * vv:
        return np.empty((0, 3))
    s, t = (
        (vv * (offset @ u) - uv * (offset @ v)) / size,
        (uv * (offset @ u) - uu * (offset @ v)) / size,
    )
    point = first[:1] + s * u
    return point[is_at(point, second[0] + t * v)]


def _nearest(points: Floats, pointer: Pointer, radius: float, snap: str) -> list[Pick]:
    """Those of (n, 3) points that are drawn near the pointer, each once, the nearest first."""
    gaps = np.linalg.norm(pointer.camera.project(points, pointer.size) - pointer.pixel, axis=1)
    near = np.flatnonzero(gaps < radius)
    depths = np.linalg.norm(points[near] - pointer.camera.eye, axis=1)
    order = near[np.lexsort((depths, gaps[near].round(1)))]
    return [Pick(-1, p, snap) for p in dict.fromkeys(map(as_point, points[order]))][:_MOST_TRIED]


def _at_points(points: Floats, pointer: Pointer, snap: str) -> list[Pick]:
    return _nearest(points, pointer, _POINT_RADIUS, snap)


def _on_lines(segments: Floats, pointer: Pointer, snap: str) -> list[Pick]:
    """The points of (n, 2, 3) segments that come nearest to the pointer's ray."""
    origin, ray = pointer.ray
    ray = ray / np.linalg.norm(ray)
    along, offsets = segments[:, 1] - segments[:, 0], origin - segments[:, 0]
    across = along - np.outer(along @ ray, ray)
    shares = (offsets * across).sum(axis=1) / ((across**2).sum(axis=1) + 1e-30)
    return _nearest(
        segments[:, 0] + shares.clip(0, 1)[:, None] * along, pointer, _LINE_RADIUS, snap
    )


def _on_faces(mesh: DisplayMesh, pointer: Pointer, snap: str) -> list[Pick]:
    triangles, points = ray_hits(mesh.corners, *pointer.ray)
    return [
        Pick(int(n), as_point(p), snap) for n, p in zip(mesh.owners[triangles], points, strict=True)
    ]


def _on_plane(plane: Plane, pointer: Pointer) -> list[Pick]:
    (point, normal), (origin, ray) = plane, pointer.ray
    if abs(ray @ normal) < _GRAZING * np.linalg.norm(ray):
        return []
    distance = (point - origin) @ normal / (ray @ normal)
    snap = "Level" if abs(normal[2]) > 1 - 1e-9 else "Plane"
    return [Pick(-1, as_point(origin + distance * ray), snap)] if distance > 0 else []


def _level_with(
    anchors: Floats, mesh: DisplayMesh, hits: list[Pick], pointer: Pointer
) -> list[Pick]:
    """The points of a face that is hit which are level with an anchor, if they are near."""
    if not hits or hits[0].snap != FACE:
        return []
    point, normal = np.array(hits[0].point), mesh.normals[hits[0].number]
    uphill = UP - normal * normal[2] / (normal @ normal + 1e-30)
    if uphill[2] < _GRAZING**2:
        return []
    points = point + np.outer(anchors[:, 2] - point[2], uphill / uphill[2])
    return _nearest(points, pointer, _LINE_RADIUS, "Level")


def _is_hidden(
    session: Session, picture: Picture, mesh: DisplayMesh, pointer: Pointer, pick: Pick
) -> bool:
    if session.view.see_through or pick.snap == "Guide":  # guides are drawn through everything
        return False
    way = pointer.camera.eye - pick.point
    way /= np.linalg.norm(way)
    return bool(picture.shows(ray_hits(mesh.corners, pick.point + way * _HIDDEN, way)[1]).any())
