"""Finnoff and Tschirhart's working paper: six Aleutian species and a two-sector economy."""
