"""The built-in kinds of rule, one family to a file."""
