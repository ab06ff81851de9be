"""Fitting any model to time series, and judging the fit.

    observations, likelihoods -> data -> problem -> exact or kalman -> objective -> estimate

Everything after `estimate` (states, profiles, hindcasts, the check) calls the one function that
`objective` compiles, with other arrays.
"""
