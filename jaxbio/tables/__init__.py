"""Tables and settings as people save them, and results written whole or not at all."""
