"""The speed and scale targets."""
