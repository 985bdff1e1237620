"""The asv suite. asv imports every module here, so it needs nothing but quatarray."""
