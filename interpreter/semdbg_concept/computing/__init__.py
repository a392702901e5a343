"""Values, statements and the library."""
