"""Learns expected rentals and returns from past days. See docs/how-it-plans/demand.md."""
