"""The study file: its keys, and the hypotheses and data that it stands for."""
