from . import access, carriers, contract, history, stations, systems  # noqa: F401 (each registers its models)
