"""`python -m semdbg`."""

from semdbg.cli.main import main

main()
