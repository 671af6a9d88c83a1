"""The weight column of any source, as numbers."""
