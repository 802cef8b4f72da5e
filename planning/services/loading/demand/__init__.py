"""Stored trips and readings as the engine's arrays, and the demand learned from them."""
