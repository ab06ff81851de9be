"""Minimisation, under both `fit` and `optimize`: L-BFGS, bounds, and searches run side by side."""
