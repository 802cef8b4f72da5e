"""The day under way, as the problem that a replan or an edit starts from."""
