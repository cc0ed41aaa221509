"""`python -m layered`."""

from layered.cli.main import main

main()
