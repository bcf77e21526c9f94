"""The public API, which `citymend` itself exports."""
