"""Each curve's flat twin: what it becomes for plain vectors, or for rotations as they grow small."""

from .resampling import resample_vectors as resample_vectors
