"""Matrices and vectors in files. Nothing here unpickles."""
