"""Finnoff and Tschirhart (2001): eight Alaskan species and a pollock fishery."""
