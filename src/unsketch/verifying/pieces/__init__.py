"""Reading tables so that a server in use is not harmed.

`access` opens them, at a pace and with a timeout. `cutting` chooses ranges of keys, and `comparing`
compares two tables range by range.
"""
