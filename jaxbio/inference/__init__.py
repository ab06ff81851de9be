"""Fitting any model to time series, and judging the fit.

    observations, likelihoods -> data -> problem -> an integration -> objective -> estimate

Everything after `estimate` (states, profiles, hindcasts, the check) calls the one function that
`objective` compiles, with other arrays.
"""
