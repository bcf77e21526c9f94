"""ISO 19107 checks of rings, polygons, shells, solids and aggregates."""
