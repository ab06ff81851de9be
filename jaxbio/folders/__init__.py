"""Model folders: the bundled ones and users' own, with their presets, economies and scenarios."""
