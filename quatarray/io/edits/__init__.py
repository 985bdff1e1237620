"""What a clip can do to itself: all that the command does between reading and writing."""
