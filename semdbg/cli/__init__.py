"""The command line. `main.py` declares the commands, and the other modules do their work."""
