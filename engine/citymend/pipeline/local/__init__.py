"""Repairs that mend each fault where it is."""
