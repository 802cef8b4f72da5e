"""Which station a file means by an id or a name. Nothing in this package imports Django."""
