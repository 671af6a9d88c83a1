"""How the readings y came from z = A x: one kind a file, apart from any solver."""
