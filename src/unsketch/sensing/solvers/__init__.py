"""The solvers, one a file, and the pieces they share."""
