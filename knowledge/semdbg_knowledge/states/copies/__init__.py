"""For a runtime whose own heap cannot be read in place or taken back: a copy of it, with an undo log."""
