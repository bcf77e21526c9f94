"""The Qt widgets. Each shows state and sends commands, and holds no geometry."""
