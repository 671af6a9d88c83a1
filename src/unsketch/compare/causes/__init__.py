"""The one cause of many differences: a column that was shifted or cut, or a run of lost keys."""
