"""A whole run: its fits, their comparison, and the folder that holds them."""
