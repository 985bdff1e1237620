"""Tables: a row for each instant, in text or in arrays."""
