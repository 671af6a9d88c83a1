"""Arrow data from any source, made fit to read: its odd types, and the size of its batches."""
