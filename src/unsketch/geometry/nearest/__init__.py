"""Least squares over a convex set, sketched where that pays and checked on all the data."""
