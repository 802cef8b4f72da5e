from . import access, carriers, contract, history, routers, stations, systems  # noqa: F401 (each registers its models)
