"""What a diff found."""
