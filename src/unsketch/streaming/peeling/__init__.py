"""The invertible Bloom lookup table under ExactRecovery, TableDiff and DistinctSample."""
