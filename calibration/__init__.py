"""Studies of how well the models fit real series: `python -m calibration.NAME DATA`."""
