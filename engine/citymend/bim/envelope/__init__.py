"""The outer envelope of the buildings in an IFC model. `building.py` has the stages in order."""
