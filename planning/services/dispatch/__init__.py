"""Dispatchers change a day by edits, pins and orders, and by setting its kind."""
