"""A person's edits to a unit's polygons. They are applied once, before any method runs."""
