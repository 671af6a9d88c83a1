"""The sketches and their file."""
