"""Tables and waveform records in, and the bundled examples."""
