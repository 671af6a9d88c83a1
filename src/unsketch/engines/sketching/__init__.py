"""The row sketch as a server computes it."""
