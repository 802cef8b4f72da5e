"""The events that webhooks are told of, and what staff do with a webhook."""
