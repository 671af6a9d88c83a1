"""What a given matrix can and cannot recover."""
