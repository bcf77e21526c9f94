"""Shrink-wrapping's labeller: carving tetrahedra off the convex hull (Zhao et al. 2018)."""
