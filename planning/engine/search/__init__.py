"""Joint routing and redeployment under random demand. See docs/how-it-plans/search.md."""

from .rounds import compile_kernels, search

__all__ = ["compile_kernels", "search"]
