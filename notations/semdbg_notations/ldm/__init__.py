"""O²LDM: typed logic in which a type is a structure."""
