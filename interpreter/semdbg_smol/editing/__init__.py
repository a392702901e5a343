"""SMOL while it is being typed."""
