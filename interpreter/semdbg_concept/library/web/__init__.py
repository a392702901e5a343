"""Web pages as facts, and actions on them in a browser."""
