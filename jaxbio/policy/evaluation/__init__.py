"""`evaluate`: harvest control rules compared by Monte Carlo (management strategy evaluation)."""
