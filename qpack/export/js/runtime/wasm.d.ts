// Stands for the module's bytes, which bundle.py puts in.
declare const wasm: string;
export default wasm;
