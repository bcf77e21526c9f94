"""Validate and repair the elements of an IFC building on a kinetic partition (the 2022 paper)."""
