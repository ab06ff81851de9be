"""Harvest rules, and how they are evaluated and optimised."""
