"""Baselines: what a table was, as a key and a hash a row, or as a row sketch.

`making` writes one, as a `record` and some `blocks` in the `layout` of format 3. `table` opens it
as a side of a diff, under the flags that it `recorded`. `writers` put the other side's cells
in the forms that were hashed, `candidates` finds the rows whose hashes do not cancel, and `verdict`
pairs them by key.
"""
