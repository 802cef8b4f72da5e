"""Joint routing and redeployment under random demand. docs/search.md explains the method."""

from .rounds import search

__all__ = ["search"]
