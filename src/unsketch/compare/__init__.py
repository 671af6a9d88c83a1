"""The rows in which two tables differ.

A diff goes one way, which `flow` follows. The `plan` pairs the columns and gives each its cell
rule, and the `sides` are read by it. Hashes find the `candidates`, the rows that may differ. The
`verdict` applies the rules to those and gives the `result`, which `views` and `repair` only read.
"""
