"""What a scanner, a camera or a recorder gives, made into an operator for `reconstruct`."""
