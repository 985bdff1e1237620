"""glTF 2.0 assets and their animations."""

from .document import Gltf, is_gltf

__all__ = ["Gltf", "is_gltf"]
