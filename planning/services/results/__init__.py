"""Results measure past days, add them up, and study the size of the fleet."""
