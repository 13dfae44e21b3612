import js from "@eslint/js";

const asMarkup = ["innerHTML", "outerHTML", "insertAdjacentHTML", "write", "setHTMLUnsafe"];

export default [
  js.configs.recommended,
  {
    rules: {
      // The type checker does this, and knows the browser's names and those of the other files.
      "no-undef": "off",
      eqeqeq: "error",
      "prefer-const": "error",
      "no-var": "error",
      "no-eval": "error",
      "no-new-func": "error",
      "max-len": ["error", 120],
    },
  },
  {
    files: ["script/*.js"],
    languageOptions: { sourceType: "script" },
    rules: {
      "no-restricted-properties": ["error", ...asMarkup.map((property) => ({ property, message: "Use textContent." }))],
    },
  },
];
