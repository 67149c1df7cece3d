"""Schemas as C source, beside the core that runs them."""
