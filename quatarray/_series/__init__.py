"""What walks along time: the clock, checked keys, scans, integration and the search for few keys."""
