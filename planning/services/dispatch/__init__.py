"""What dispatchers do to a day: edits, pins, orders and the kind of day."""
