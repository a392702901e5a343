"""Node tests that run over a state and are kept up to date as it changes."""
