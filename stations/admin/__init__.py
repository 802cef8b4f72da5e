from . import access, carriers, history, stations, systems  # noqa: F401 (each registers its models)
