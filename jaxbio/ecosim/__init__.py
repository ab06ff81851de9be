"""Ecosim's foraging arena (Walters, Christensen and Pauly 1997), as NOAA's Rpath runs it."""
