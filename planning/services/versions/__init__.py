"""Versions store the engine's `Plan` as a day's routes, and keep them up with reports."""
