"""Ecopath models: their files, their mass balance, and their conversion to a dynamic model."""
