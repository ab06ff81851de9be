"""A general equilibrium economy, calibrated from benchmark accounts and joined to any model."""
