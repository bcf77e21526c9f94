"""Readers and writers of CityGML, CityJSON, meshes and IFC. They know nothing of repair."""
