"""Bounds on what one import reads. A year of New York is about 45 million trips in 9 GB."""

MB = 1024**2
GB = 1024**3

FILE_BYTES = 20 * GB
UNPACKED_BYTES = 50 * GB
JSON_BYTES = 100 * MB  # parsed whole, in memory
NESTING = 4
FILES = 20_000
PAIRED_ROWS = 1_000_000  # of a table of keys and values, which is reshaped in memory
MOVE_ROWS = 2_000_000  # of a log of crews' moves, which is read whole
COLUMNS = 500
MATRIX_COLUMNS = 5_000  # of a table with a column for each station
CELL_CHARACTERS = 32_767
LINE_BYTES = 1 * MB
LABEL_CHARACTERS = 200  # ids and names

# Real trips pack about 10 to 1. The ratio refuses a bomb long before it reaches UNPACKED_BYTES.
PACKING_RATIO = 200
PACKING_RATIO_FROM_BYTES = 100 * MB

LINES_LISTED_PER_REASON = 10_000


def in_words(size: int) -> str:
    return f"{size / GB:g} GB" if size >= GB else f"{size / MB:g} MB"
