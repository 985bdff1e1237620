"""What BVH and glTF share: a hierarchy of joints, channels that move them, and fewer keys for those."""
