"""A stored run as figures, tables and HTML."""
