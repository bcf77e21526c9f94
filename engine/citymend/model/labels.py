"""The CityGML surface labels that citymend reasons about. Any other label passes through."""

ROOF = "RoofSurface"
WALL = "WallSurface"
GROUND = "GroundSurface"
OUTER_CEILING = "OuterCeilingSurface"
OUTER_FLOOR = "OuterFloorSurface"
CLOSURE = "ClosureSurface"
WINDOW = "Window"
DOOR = "Door"

BOUNDARIES = (ROOF, WALL, GROUND, OUTER_CEILING, OUTER_FLOOR, CLOSURE)
OPENINGS = (WINDOW, DOOR)
