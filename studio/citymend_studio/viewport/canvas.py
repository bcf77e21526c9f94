"""Draws pictures side by side in a PyVista plotter, on screen or off it."""

from collections.abc import Sequence

import numpy as np
import pyvista
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPlane
from vtkmodules.vtkRenderingCore import vtkActor, vtkLight, vtkPolyDataMapper

from citymend.studio_api.data import Floats
from citymend_studio.pictures.camera import FIELD, Camera, Size, box_corners
from citymend_studio.pictures.picture import Layer, Picture, Plane
from citymend_studio.theme import Theme

PANES = 4  # the plotter needs `shape=(1, PANES)`

_DARK_BACK = """
  if (!gl_FrontFacing) {
    ambientColor = ambientColor * 0.38 + vec3(0.02, 0.02, 0.05);
    diffuseColor = diffuseColor * 0.38;
  }
  //VTK::Light::Impl
"""
_LIGHTS = (((-0.55, 0.55, 0.65), 0.8), ((0.7, 0.1, 0.7), 0.22))  # direction from the camera, power
_SHADING = {1: (0.7, 0.4), 2: (1.0, 0.0), 3: (0.56, 0.53)}  # ambient and diffuse, by corners
_OFFSETS = {  # of depth: by the slope, and in VTK's units
    "back": (2.5, 30.0),
    "behind": (1.5, 4.0),
    "skin": (1.0, 2.0),
    "front": (0.0, 0.0),
    "near": (0.0, -12.0),
    "top": (0.0, -66000.0),
}


class _LayerActor:
    """The actor of one layer. It is kept, since a new one would cost more than a frame."""

    def __init__(self, layer: Layer) -> None:
        self.layer: Layer | None = None
        self.data = pyvista.PolyData()
        self.mapper = vtkPolyDataMapper()
        self.mapper.SetInputData(self.data)
        self.mapper.SetColorModeToDirectScalars()
        self.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        self.actor = vtkActor()
        self.actor.SetMapper(self.mapper)
        self.plane = vtkPlane()
        surface = self.actor.GetProperty()
        ambient, diffuse = _SHADING[layer.points.shape[1]]
        surface.SetLighting(diffuse > 0)
        surface.SetAmbient(ambient)
        surface.SetDiffuse(diffuse)
        surface.SetInterpolationToFlat()
        surface.SetRenderPointsAsSpheres(layer.points.shape[1] == 1)

    def show(self, layer: Layer, plane: Plane | None, scale: float) -> None:
        self._cut(plane if layer.cut else None)
        surface = self.actor.GetProperty()
        surface.SetLineWidth(layer.width * scale)
        surface.SetPointSize(layer.width * scale)
        before, self.layer = self.layer, layer
        if layer is before:
            return
        count, corners = layer.points.shape[:2]
        if before is None or layer.points is not before.points:
            self._set_points(layer.points)
        colours = np.broadcast_to(layer.colours, (count, 3)).astype(np.uint8)
        self.data.GetPointData().SetScalars(numpy_to_vtk(colours.repeat(corners, 0), deep=True))
        if layer.image is not None and layer.uvs is not None:
            self.data.GetPointData().SetTCoords(numpy_to_vtk(layer.uvs.reshape(-1, 2), deep=True))
            if before is None or layer.image is not before.image:
                self.actor.SetTexture(pyvista.Texture(layer.image, interpolate=True))
        if layer.sided != (before is not None and before.sided):
            shader = self.actor.GetShaderProperty()
            shader.ClearAllShaderReplacements()
            if layer.sided:
                shader.AddFragmentShaderReplacement("//VTK::Light::Impl", True, _DARK_BACK, False)
        surface.SetOpacity(layer.opacity)
        slope, units = _OFFSETS[layer.depth]
        self.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(slope, units)
        self.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(slope, units)
        self.mapper.SetRelativeCoincidentTopologyPointOffsetParameter(units)

    def _set_points(self, points: Floats) -> None:
        count, corners = points.shape[:2]
        vertices = vtkPoints()
        vertices.SetData(numpy_to_vtk(points.reshape(-1, 3).astype(np.float32), deep=True))
        self.data.SetPoints(vertices)
        cells = vtkCellArray()
        cells.SetData(corners, numpy_to_vtk(np.arange(count * corners, dtype=np.int32), deep=True))
        (self.data.SetVerts, self.data.SetLines, self.data.SetPolys)[corners - 1](cells)

    def _cut(self, plane: Plane | None) -> None:
        if plane is not None:
            self.plane.SetOrigin(*plane[0])
            self.plane.SetNormal(*-plane[1])
        if bool(self.mapper.GetNumberOfClippingPlanes()) != (plane is not None):
            self.mapper.RemoveAllClippingPlanes()
            if plane is not None:
                self.mapper.AddClippingPlane(self.plane)


class Canvas:
    """The panes of a plotter. One camera serves them all, so they move together."""

    def __init__(self, plotter: pyvista.BasePlotter) -> None:
        self.pictures: Sequence[Picture] = ()
        self._renderers = list(plotter.renderers)
        self._drawn: list[dict[str, _LayerActor]] = [{} for _ in self._renderers]
        for renderer in self._renderers:
            renderer.RemoveAllLights()
            for direction, power in _LIGHTS:
                light = vtkLight()
                light.SetLightTypeToCameraLight()
                light.SetPosition(*direction)
                light.SetIntensity(power)
                renderer.AddLight(light)

    def show(self, pictures: Sequence[Picture], theme: Theme, scale: float = 1.0) -> None:
        """Set what the next frame shows. `scale` is the device pixels in a pixel."""
        self.pictures = pictures
        for i, (renderer, drawn) in enumerate(zip(self._renderers, self._drawn, strict=True)):
            renderer.SetDraw(i < len(pictures))
            if i >= len(pictures):
                continue
            renderer.SetViewport(i / len(pictures), 0, (i + 1) / len(pictures), 1)
            renderer.SetBackground(*theme.rgb("background") / 255)
            layers = {name: each for name, each in pictures[i].layers.items() if len(each.points)}
            for name, layer in layers.items():
                if name not in drawn:
                    drawn[name] = _LayerActor(layer)
                    renderer.AddActor(drawn[name].actor)
                drawn[name].show(layer, pictures[i].plane, scale)
            for name, each in drawn.items():
                each.actor.SetVisibility(name in layers)

    def aim(self, camera: Camera, size: Size) -> None:
        """Look through a camera in every pane, each of `size`."""
        for renderer, drawn, picture in zip(
            self._renderers, self._drawn, self.pictures, strict=False
        ):
            if "grid" in picture.layers:  # from below, it would be in the way
                drawn["grid"].actor.SetVisibility(bool(camera.eye[2] > picture.bounds[0, 2]))
            depths = (camera.eye - box_corners(picture.bounds)) @ camera.axes[2]
            margin = float(np.linalg.norm(np.ptp(picture.bounds, axis=0))) + 1.0
            near = max(depths.min() - margin, camera.distance / 50)
            lens = renderer.GetActiveCamera()
            lens.SetPosition(*camera.eye)
            lens.SetFocalPoint(*camera.focus)
            lens.SetViewUp(*camera.axes[1])
            lens.SetViewAngle(FIELD)
            lens.SetUseHorizontalViewAngle(size[0] < size[1])
            lens.SetClippingRange(near, max(depths.max() + margin, 2 * near))
