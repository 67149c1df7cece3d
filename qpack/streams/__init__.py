"""Clips of animation, and the .qpk container."""
