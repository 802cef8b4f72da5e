"""The fields that a table may have, and the headings and values that reveal each."""
