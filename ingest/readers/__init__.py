"""Turn operators' files into plain records. Nothing in this package imports Django.

A file passes through `sources` (archives), `formats` (tables or GBFS) and `detection` (what the
columns mean), and then through the reader of its kind.
"""
