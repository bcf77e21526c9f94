"""From any polygons to triangles that meet only at shared edges and vertices, to a tolerance."""
