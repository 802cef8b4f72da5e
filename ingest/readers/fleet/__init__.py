"""Read the short lists that people type: the trucks with their shifts, and the contract."""
