"""Geometry on arrays: predicates, planes, welding, triangulation, rays and point in solid."""
