"""Loads the orders and the contract that a plan must respect, in the engine's terms."""
