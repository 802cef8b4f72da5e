"""Backs a whole installation up to one file, and restores it. See docs/server/backup.md."""

from .archive import BackupError, back_up, restore

__all__ = ["BackupError", "back_up", "restore"]
