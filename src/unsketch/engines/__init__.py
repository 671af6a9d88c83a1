"""Tables and queries in databases: one file an engine, behind `opening.open_table`."""
