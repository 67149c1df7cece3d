"""Rotation formats and their error bounds."""
