"""A plan's expected failures, from a birth-death chain over each station's stock."""
