"""Predicates, planes, welding, triangulation and intersection, over arrays."""
