"""The Carve tool: forces cells to be outside."""

from citymend_studio.tools.override import OverrideTool


class CarveTool(OverrideTool):
    title = hint = "Carve"
    tip = "Carve: take a tetrahedron or cell away"
    key = "C"
    icon = "minus-box-outline"
    action = "carve"


TOOL = CarveTool()
