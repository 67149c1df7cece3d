"""Measuring the errors of rotation formats."""
