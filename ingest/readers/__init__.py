"""Turn operators' files into plain records. Nothing in this package imports Django.

`files` makes tables of a file, `detect` finds what their columns mean, and `kinds`, `fleet` or
`gbfs` reads the records. `values` and `columns` hold the words and spellings that all of them know.
"""
