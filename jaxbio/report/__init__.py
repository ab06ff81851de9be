"""Plots, tables and the one-page HTML report."""
