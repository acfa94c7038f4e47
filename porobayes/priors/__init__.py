"""Prior families, and presets of values and priors."""
