"""What a file's suffix says of its format."""

DELIMITERS = {".csv": ",", ".tsv": "\t", ".tum": None}
NUMPY_SUFFIXES = (".npy", ".npz")
GLTF_SUFFIXES = (".gltf", ".glb", ".vrm", ".vrma")
ANIMATION_SUFFIXES = (".bvh", *GLTF_SUFFIXES)
KNOWN_SUFFIXES = (*DELIMITERS, *NUMPY_SUFFIXES, *ANIMATION_SUFFIXES)  # any other is a text table of any dialect
