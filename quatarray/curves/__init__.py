"""Curves through timed keys. A family only computes control data for one of `scalar.pieces`."""
