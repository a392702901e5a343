"""Input text: files, places in them, tokens, and the errors that point there."""
