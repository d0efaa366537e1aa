"""The nodes that wrap a method's stages."""
