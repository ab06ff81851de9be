"""Ecopath models in Rpath's tables, and the time series that go with them.

groups, diets, stanzas  ->  balance  ->  conversion  ->  a GEEM
"""
