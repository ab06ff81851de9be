"""The public verbs. They take files and data frames, and hand arrays to the layers below."""
