import js from "@eslint/js";

// Each page's scripts are joined into one, so they share their top-level names. tsc checks those.
export default [{
  files: ["orchestrator/**/*.js"],
  languageOptions: { sourceType: "script" },
  rules: { ...js.configs.recommended.rules, "no-undef": "off", "no-unused-vars": ["error", { vars: "local" }], eqeqeq: "error" },
}];
