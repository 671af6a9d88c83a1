"""Yes/no tests of pools: how many to make, which items go in each, and who is positive."""
