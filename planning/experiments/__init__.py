"""Section 7 of the paper, run again on any system. docs/paper.md describes each study."""
