"""Decorators for kernels: hot loops that numba compiles, and that run as Python until it has."""

from citymend.geometry.jit.kernel import jit, lean

__all__ = ["jit", "lean"]
