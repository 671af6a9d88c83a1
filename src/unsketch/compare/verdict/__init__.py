"""From the rows that may differ to those that do, by the cell rules."""
