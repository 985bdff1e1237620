"""Scripts that show quatarray at work. Run them from the root of the clone: `python -m examples.NAME`."""
