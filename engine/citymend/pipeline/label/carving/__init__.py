"""Shrink-wrapping: carving tetrahedra off the convex hull (Zhao et al. 2018)."""
