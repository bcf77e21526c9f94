"""Reports of a run, as JSON, CSV or one HTML page."""
