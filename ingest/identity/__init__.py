"""Work out which station a file means by an id or a name. Nothing here imports Django."""
