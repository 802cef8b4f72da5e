"""What a plan is told to respect, in the engine's terms: orders and the contract."""
