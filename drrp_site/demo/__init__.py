"""A generated city that lives in the database as a real one would."""
