"""Reading the two tables as the plan says."""
