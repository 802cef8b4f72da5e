"""From GBFS files that have been read to rows, for the live feed, a rehearsal and an import."""
