"""The emitter for C#, and its thin layer over the core by P/Invoke."""
