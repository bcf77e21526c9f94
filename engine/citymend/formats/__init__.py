"""Readers and writers. They know nothing of repair."""
