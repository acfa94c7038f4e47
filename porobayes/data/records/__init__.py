"""Recorded waveforms to measurements with error bars."""
