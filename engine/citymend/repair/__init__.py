"""The ladder of repair methods, and the certificate that each result must earn."""
