"""Schemas, and the records and packets that they describe."""
