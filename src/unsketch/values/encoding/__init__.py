"""The row encoding and its portable hash, which docs/row-hash.md defines and format 3 freezes.

Each cell is written as a *field* of bytes, in its column's `Form`. `fields.encode` does so for an
Arrow array, and `hashing.row_hashes` hashes rows of fields. An engine's SQL gives the same bits.
"""
