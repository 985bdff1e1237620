"""glTF 2.0 assets and their animations."""
