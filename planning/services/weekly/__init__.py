"""The weekly report: its figures, its words and tables, and its stored versions."""
