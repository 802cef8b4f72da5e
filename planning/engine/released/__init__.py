"""The engine's public import paths, which `planning.engine` serves as its own modules.

The product itself never imports these. docs/code.md lists what they promise.
"""
