"""What every model and every job shares: the interfaces, root solving and the yearly loop."""
