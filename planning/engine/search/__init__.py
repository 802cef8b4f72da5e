"""Joint routing and redeployment under random demand. See docs/how-it-plans/search.md."""

from .rounds import search

__all__ = ["search"]
