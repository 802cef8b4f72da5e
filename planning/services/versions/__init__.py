"""From the engine's `Plan` to the stored versions of a day's routes."""
