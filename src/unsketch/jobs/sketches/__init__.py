"""From a job's inputs to the sketches that answer it."""
