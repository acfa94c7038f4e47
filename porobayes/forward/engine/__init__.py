"""Turns NumPy formulas into derivatives and machine code. It knows no physics."""
