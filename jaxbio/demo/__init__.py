"""The demo: one real stock, from its data to a harvest control rule."""
