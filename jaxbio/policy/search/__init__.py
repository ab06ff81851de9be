"""The search for a better rule: coordinates, a smooth merit, descent, and exact checks."""
