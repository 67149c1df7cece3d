"""The emitter for JavaScript, and its thin layer over the core as WebAssembly."""
