"""Stations' stock over time: what it was, and what to expect of it."""
