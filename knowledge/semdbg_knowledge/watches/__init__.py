"""Watches in any notation: their answers, how those change, and who is to blame."""
