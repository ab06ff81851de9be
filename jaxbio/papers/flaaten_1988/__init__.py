"""Flaaten (1988): multispecies harvesting, in theory and in the Barents Sea."""
