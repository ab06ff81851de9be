"""The steady states that fisheries economics compares, for any model.

`conditions` states them all as one system of equations, and `solve` finds its root. The
papers' own errors are all in `published`, and `catalogue` chooses between the two.
"""
