"""Replicates in chunks, on local devices or a Dask cluster, reduced as they go."""
