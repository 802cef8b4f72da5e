"""Fetch files on a schedule, from an address or a folder.

`owed` notes each file that a source owes as a `Pull`, `taking` fetches and imports those that are
due, and `asking` has what people may ask for. `owed` and `asking` do without pandas.
"""
