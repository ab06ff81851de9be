"""General Equilibrium Ecosystem Models: every animal maximises its net energy, and markets clear.

The symbols are the same in every module. For a link: intake `x` per unit of the eater, and energy
price `p`. For a species: population `N`, total intake `X`, and toll `T`, which is the energy that
it loses to predators for each unit of `X^mu`.
"""
