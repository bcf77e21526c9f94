"""Kinetic repair of a building made of elements, as IFC has it."""
