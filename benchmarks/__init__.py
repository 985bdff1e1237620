"""The asv suite (bench_*.py), and the comparisons behind the docs' figures."""
