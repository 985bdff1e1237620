"""Scripts that generate parts of the package and of its docs."""
