"""Calling each cell inside or outside."""
