import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["build/", ".venv/"] },
  js.configs.recommended,
  { files: ["qpack/**", "examples/**", "tests/**"], languageOptions: { globals: globals.browser } },
  { files: ["benchmarks/**", "tests/**"], languageOptions: { globals: globals.node } },
];
