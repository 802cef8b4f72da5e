"""Store what GBFS files say, for the live feed, a rehearsal and an import."""
