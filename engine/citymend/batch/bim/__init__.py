"""Validating and repairing IFC files."""
