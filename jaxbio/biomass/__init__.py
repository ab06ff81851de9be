"""Lumped biomass models: logistic growth, predation, competition and prey-dependent capacity.

    dN_i/dt = N_i (r_i + sum_j A_ij N_j) - |r_i| N_i^2 / (K_i + sum_j S_ij N_j) - h_i

`A` holds predation, competition and the gain from eating, and `S` the capacity that prey support.
"""
