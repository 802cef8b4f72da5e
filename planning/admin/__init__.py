from . import derived, orders, plans, runs  # noqa: F401 (each registers its models)
