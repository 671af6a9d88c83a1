"""From sketches and exact totals to what a job returns."""
