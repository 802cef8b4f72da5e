"""Runs the paper's section 7 again on any system. See docs/how-it-plans/paper.md."""
