from . import derived, orders, plans, runs, weekly  # noqa: F401 (each registers its models)
