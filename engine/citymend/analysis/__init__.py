"""What is computed from valid solids: measures, shared walls, merged parts and triangles."""
