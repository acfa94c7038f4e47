"""One hypothesis against one set of rows: its density, its samplers and its score."""
