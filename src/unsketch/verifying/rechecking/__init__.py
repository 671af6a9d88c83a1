"""Telling lag from damage, by reading again only the rows that differ.

`rereading` gives the versions that each side now has of the suspect keys, `lag` says how far a copy
has caught up, and `settling` decides each row.
"""
