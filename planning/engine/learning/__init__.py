"""What the engine learns from the past: riders' demand and crews' times."""
