"""Work out what kind of table a file holds, and which of its columns gives which field."""
