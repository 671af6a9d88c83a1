"""The largest changes from each window of a stream to the next, while it runs.

Bytes become blocks of lines (`blocks`), then rows (`lines`, `events`), which a `Clock` deals to
windows. `jobs.watch` ties these together.
"""
