"""A program in the concept language as a Runtime."""
