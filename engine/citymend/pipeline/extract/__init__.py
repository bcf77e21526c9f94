"""Turn the triangles that a method kept into labelled, textured polygons."""
