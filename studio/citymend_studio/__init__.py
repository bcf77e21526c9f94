"""The citymend desktop studio."""
