"""The names of fields that are no attributes. Each starts with a character that no identifier has."""

VARIABLE = "\0"  # then the name of a variable: of a suspended frame, or of a class's body
DEFAULT = "\1"  # then the name of a variable of a class's body, which also counts for instances that lack their own
VALUE = "\2value"  # the plain value of an instance of a subclass of a type such as str or int
SIZE = "\2size"  # the length of an array
