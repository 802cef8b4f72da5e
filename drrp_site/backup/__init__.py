"""Backs a whole installation up to one file, and restores it. See docs/server/backup.md."""
