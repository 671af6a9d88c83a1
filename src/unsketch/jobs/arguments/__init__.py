"""What a job is given: its inputs, its settings, and what its sketches are for."""
