"""The asv suite (suite/), and the comparisons behind the docs' figures."""
