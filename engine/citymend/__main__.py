"""`python -m citymend`."""

from citymend.cli import main

main()
