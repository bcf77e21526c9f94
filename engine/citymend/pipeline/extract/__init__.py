"""From any method's closed triangle surface to labelled, textured polygons."""
