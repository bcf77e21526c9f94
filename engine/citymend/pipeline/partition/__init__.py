"""Cutting the space around a building into convex cells."""
