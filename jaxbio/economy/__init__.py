"""Fleets, markets and welfare: the economy around an ecosystem."""
