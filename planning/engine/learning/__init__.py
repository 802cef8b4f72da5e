"""The engine learns riders' demand and crews' times from past days."""
