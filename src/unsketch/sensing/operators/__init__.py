"""Measurement operators and sparsity bases, all of them SciPy ``LinearOperator`` objects."""
