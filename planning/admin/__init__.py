from . import derived, orders, plans, runs, webhooks, weekly  # noqa: F401 (each registers its models)
