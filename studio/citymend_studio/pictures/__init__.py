"""What each view shows, as plain arrays of triangles, lines and dots. It needs no Qt or VTK."""
