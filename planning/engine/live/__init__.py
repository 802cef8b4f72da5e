"""Changing a plan while its day is under way: replans, edits, pins and the next stops."""
