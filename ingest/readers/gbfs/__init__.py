"""Read GBFS 1.x, 2.x and 3.x by shape, since feeds often declare the wrong version, or none."""
