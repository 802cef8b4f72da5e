from . import derived, messages, orders, plans, runs  # noqa: F401 (each registers its models)
