"""Deciding which valid solid is the building, and how sure that is."""
