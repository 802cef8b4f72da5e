from . import derived, plans, runs  # noqa: F401 (each registers its models)
