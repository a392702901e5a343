"""The typed dialect's type system."""
