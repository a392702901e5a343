"""The concept language: facts, concepts and relations among JavaScript-like code."""
