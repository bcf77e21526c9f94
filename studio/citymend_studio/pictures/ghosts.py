"""Ghosts: what stands around a unit, drawn faintly."""

from citymend_studio.pictures.picture import DrawStyle, Layer, Picture
from citymend_studio.state.display_mesh import DisplayMesh

_OPACITY = 0.07


def add_ghosts(picture: Picture, mesh: DisplayMesh, style: DrawStyle) -> None:
    """They give way to the unit's own faces where they share a wall."""
    if mesh.count and style.view.ghosts and not style.view.explode:
        wire = style.theme.rgb("wire")
        picture.layers["ghosts"] = Layer(mesh.corners, wire, _OPACITY, depth="back", cut=True)
        picture.layers["ghost edges"] = Layer(mesh.edges, style.faint_colour, cut=True)
        picture.legend.append(("wire", "Around it"))
