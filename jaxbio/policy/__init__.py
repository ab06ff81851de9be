"""Catch advice, and how harvest control rules are evaluated and optimised."""
