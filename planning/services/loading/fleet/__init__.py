"""Trucks in the engine's terms: their shifts, stored routes and stops."""
