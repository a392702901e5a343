"""The concept language's syntax: from text to a tree."""
