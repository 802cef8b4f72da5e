"""Read the long tables: trips, station lists, status readings, roads and upkeep counts."""
