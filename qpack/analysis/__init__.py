"""Measuring formats and files, and drawing what is found."""
