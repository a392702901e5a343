"""What a concept program can call: the standard functions, CSV tables and web pages."""
