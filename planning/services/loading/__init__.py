"""Loading turns stored rows into the engine's `Problem`."""
