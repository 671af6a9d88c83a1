"""The ways in which hashes find the rows that may differ."""
