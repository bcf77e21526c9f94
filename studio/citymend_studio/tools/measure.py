"""The Measure tool: distance, angle and area between snapped points. It makes no edit."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api.data import Floats
from citymend_studio.state.session import Session
from citymend_studio.tools.picking import Pick, points_of
from citymend_studio.tools.snapping import FACE, SnappingTool, is_at, own_mesh


class MeasureTool(SnappingTool):
    title = "Measure"
    tip = "Measure distances, angles and areas"
    key = "Shift+M"
    icon = "ruler"
    hint = "Click points; Enter starts again"
    clicks = None

    def guides(self, session: Session, held: Floats) -> Floats:
        """None: what is measured is there already."""
        return held[:0]

    def apply(self, session: Session, picks: Sequence[Pick]) -> None:
        """Enter only forgets the points."""

    def readout(self, session: Session, picks: Sequence[Pick]) -> str:
        """One point gives its face, two a distance, and more the last angle and their area."""
        points = points_of(picks)
        sides = np.diff(points, axis=0)[~is_at(points[1:], points[:-1])]
        lengths = np.linalg.norm(sides, axis=1)
        if len(sides) == 1:
            rise = sides[0, 2]
            slope = np.degrees(np.arcsin(abs(rise) / lengths[0]))
            return f"Distance {lengths[0]:.3f} m · rise {rise:.3f} m · slope {slope:.1f}°"
        if len(sides):
            angle = np.degrees(
                np.arccos((-sides[-1] @ sides[-2] / lengths[-2:].prod()).clip(-1, 1))
            )
            area = np.linalg.norm(np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0)) / 2
            return f"Length {lengths.sum():.3f} m · angle {angle:.1f}° · area {area:.2f} m²"
        if not picks or picks[0].snap != FACE:
            return picks[0].snap if picks else ""
        normal = own_mesh(session).normals[picks[0].number]
        slope = np.degrees(np.arctan2(np.hypot(*normal[:2]), abs(normal[2])))
        return f"Face · area {np.linalg.norm(normal):.2f} m² · slope {slope:.1f}°"


TOOL = MeasureTool()
