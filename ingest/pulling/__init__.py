"""Fetch files on a schedule, from an address or a folder.

`owed` notes each file that a source owes as a `Pull`, `taking` fetches and imports those that are
due, and `asking` has the actions of a source's page. `owed` and `asking` do not import pandas.
"""
