"""The public import path of the options that `Budget.paper` takes."""

from ..model.paper_options import Options

__all__ = ["Options"]
