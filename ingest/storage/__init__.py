"""Write what the readers found to the database, and take it out again."""
