"""The emitter for C and C++."""
