"""Renders pictures with VTK: in the window, and off screen for films."""
