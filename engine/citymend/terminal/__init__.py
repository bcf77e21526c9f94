"""What the command line reads from, and shows to, a person."""
