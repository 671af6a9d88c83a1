"""Tones at any frequencies, from samples at any times."""
