"""Many tables against many: which is which, their schemas, their rows, and the outcome.

`sides` lists each side's tables and `pairs` matches them. `checking` gives each pair to `compare`
under its `rules`, and `schemas` says what the copy no longer declares. `views` show the `result`.
"""
