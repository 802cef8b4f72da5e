"""Stations and depots in the engine's terms: their roads, docks, states and stock."""
