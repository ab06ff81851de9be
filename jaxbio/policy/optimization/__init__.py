"""`optimize` and `frontier`: rules tuned by gradients through the whole closed loop."""
