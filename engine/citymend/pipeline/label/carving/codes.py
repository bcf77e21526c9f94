"""The numbers by which compiled carving names states, actions and reasons."""

# What a tetrahedron is, and what a step does to it.
LIVE, CARVED, PRESERVED, POSTPONED = range(4)

# Why. The first six are also the places of the constraints in `options.CONSTRAINTS`.
T1, T2, T3, G1, G2, G3, FREE, OVERRIDE, ENCLOSED, OPEN_AIR, POST_ASSERTION, CONTACT = range(12)

# The heuristics that change as carving goes on. The others are fixed beforehand.
FIXED, DEPTH, DOF, FLATNESS, CURVATURE, UNKNOWN, PROFIT = range(7)
