"""From stored rows to the engine's `Problem`."""
