"""What is to be compared with what, and by which rules."""
