"""Fitting any model to time series, and judging the fit.

    observations, unknowns -> problem -> kalman -> likelihood -> search -> estimate

Everything after `estimate` (states, profiles, hindcasts, the check) calls the one function that
`likelihood` compiles, with other arrays.
"""
