"""glTF and GLB models."""
