"""How hot loops are compiled by Numba, and kept on disk."""
