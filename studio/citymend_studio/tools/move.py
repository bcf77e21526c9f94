"""The Move tool: moves a vertex, with all the polygons that share it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.data import Floats, Point, VertexMove
from citymend_studio.pictures.picture import Layer, Picture, Plane
from citymend_studio.state import editing
from citymend_studio.state.display_mesh import DisplayMesh
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, Pointer, points_of
from citymend_studio.tools.snapping import (
    VERTEX,
    SnappingTool,
    fitted_plane,
    guide_points,
    is_at,
    own_mesh,
)
from citymend_studio.tools.tool import Setting, typed_numbers

PLACE = Setting("place", "x, y, z", "")
_MOST_ANCHORS = 5  # neighbours of a vertex that give guides; more would litter the picture
_MIN_SPREAD = 0.05  # the least singular value of normals whose planes meet in one clear point


class MoveTool(SnappingTool):
    title = "Move a vertex"
    tip = "Drag a vertex; or click it, and then click or type its place"
    key = "M"
    icon = "vector-point-edit"
    hint = "Drag a vertex, or click it"
    gestures = ("drag",)
    clicks = 2
    settings = (PLACE,)

    def pick(self, session: Session, picture: Picture, pointer: Pointer) -> list[Pick]:
        found = super().pick(session, picture, pointer)
        return found if pointer.held else [pick for pick in found if pick.snap == VERTEX]

    def anchors(self, session: Session, held: Floats) -> Floats:
        """The vertex, and those that edges join it to."""
        if not len(held):
            return held
        edges = own_mesh(session).edges
        joined = edges[:, ::-1][is_at(edges, held[0])]
        return np.vstack([held[:1], np.unique(joined, axis=0)[:_MOST_ANCHORS]])

    def guides(self, session: Session, held: Floats) -> Floats:
        """The point with which all its polygons are flat, or else its neighbours' guides."""
        if not len(held):
            return held
        mesh, planes = own_mesh(session), list[Plane]()
        for polygon in _polygons_at(mesh, held[0]):
            ring = mesh.edges[mesh.edge_owners == polygon, 0]
            planes += filter(None, [fitted_plane(ring[~is_at(ring, held[0])])])
        normals = np.array([normal for _, normal in planes]).reshape(-1, 3)
        if len(planes) > 2 and np.linalg.svd(normals)[1][2] > _MIN_SPREAD:
            heights = [point @ normal for point, normal in planes]
            flat = np.linalg.lstsq(normals, heights, rcond=None)[0]
            if not is_at(flat, held[0]):
                return flat[None]
        return guide_points(session, self.anchors(session, held)[1:])

    def mesh(self, session: Session, held: Floats) -> DisplayMesh:
        """Without the edges and the triangles that follow the vertex."""
        mesh = own_mesh(session)
        if not len(held):
            return mesh
        faces, edges = (~is_at(each, held[0]).any(axis=1) for each in (mesh.corners, mesh.edges))
        return DisplayMesh(
            mesh.count,
            mesh.corners[faces],
            mesh.owners[faces],
            mesh.edges[edges],
            mesh.edge_owners[edges],
        )

    def preview(
        self, session: Session, picture: Picture, picks: Sequence[Pick]
    ) -> dict[str, Layer]:
        layers, mesh = super().preview(session, picture, picks), own_mesh(session)
        if len(picks) > 1:
            start, end = points_of(picks)[[0, -1]]
            colour = session.view.colours.rgb("reshaped")
            for name, shapes, opacity in (
                ("pick", mesh.corners, 0.5),
                ("pick ring", mesh.edges, 1),
            ):
                at = is_at(shapes, start)
                moved = np.where(at[..., None], end, shapes)[at.any(axis=1)]
                layers[name] = Layer(moved, colour, opacity, width=2, depth="top")
        return layers

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        if len(picks) < 2:
            return ""
        return (
            f"{picks[-1].snap} · moved by {np.linalg.norm(np.ptp(points_of(picks), axis=0)):.2f} m"
        )

    def hold(self, session: Session, picks: Sequence[Pick]) -> None:
        place = session.selection.places(points_of(picks))[0]
        PLACE.set(session, ", ".join(f"{value:.12g}" for value in place))

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        if len(picks) > 1:
            _move(session, *session.selection.places(points_of(picks)[[0, -1]]))

    def enter(self, session: Session, text: str, picks: Sequence[Pick]) -> None:
        if not picks:
            raise ValueError("Click a vertex first.")
        x, y, z = typed_numbers(text, 3, "Type the place as x, y, z in the file's coordinates.")
        _move(session, session.selection.places(points_of(picks))[0], (x, y, z))


def _polygons_at(mesh: DisplayMesh, vertex: Floats) -> list[int]:
    return sorted(set(mesh.edge_owners[is_at(mesh.edges[:, 0], vertex)].tolist()))


def _move(session: Session, start: Point, end: Point) -> None:
    if start != end:
        edits = session.selection.edits
        moved = (*edits.moved, VertexMove(start, end))
        editing.commit(session, MoveTool.title, replace(edits, moved=moved))


TOOL = MoveTool()
