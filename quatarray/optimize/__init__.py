"""Spring and its relatives: curves of least angular acceleration."""
