import js from "@eslint/js";

export default [
    js.configs.recommended,
    // The type checker knows the browser's names, and finds those that are undefined.
    { files: ["page.js"], languageOptions: { sourceType: "script" }, rules: { "no-undef": "off" } },
];
