"""What every model and every verb shares: the interfaces, root solving and the yearly loop."""
