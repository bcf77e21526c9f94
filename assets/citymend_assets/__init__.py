"""Sample buildings, lessons, icons and themes."""
