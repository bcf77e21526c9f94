"""Repair by kinetic space partition and energy labelling."""
