"""Joint routing and redeployment under random demand. docs/search.md explains the method."""

from .rounds import compile_kernels, search

__all__ = ["compile_kernels", "search"]
