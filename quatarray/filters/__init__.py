"""Clean measured orientations: smoothing and its cutoff, outliers, a filter for live data, and two clocks."""
