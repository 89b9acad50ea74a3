// The two bundles that the page embeds ahead of page.js.
declare const vega: typeof import("vega");
declare const vegaLite: typeof import("vega-lite");
