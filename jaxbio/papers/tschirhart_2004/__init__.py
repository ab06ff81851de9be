"""Tschirhart (2004): killer whales with one prey, and with two."""
