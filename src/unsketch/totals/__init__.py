"""The exact total of every key, in a fixed amount of memory. No sketch is involved."""
