"""What one cell says: a number, a time, a weekday, a state, or the concepts in a heading."""
