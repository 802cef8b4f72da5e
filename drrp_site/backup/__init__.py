"""A whole installation in one file, and back. docs/server/backup.md says how to use it."""

from .archive import BackupError, back_up, restore

__all__ = ["BackupError", "back_up", "restore"]
