"""Repair 3D building models into valid solids."""
