// Draws each figure from the Vega-Lite spec that it holds, and offers it as a file.
"use strict";

/** @typedef {import("vega-lite").TopLevelSpec & {columns?: number, usermeta: {panelWidth: number}}} Spec */

/** Pixels of a PNG to each pixel of the page: about 300 dots an inch. */
const pngScale = 3;

/**
 * @param {import("vega").View} view
 * @param {string} name
 * @param {"svg" | "png"} format
 * @returns {HTMLButtonElement}
 */
function saveButton(view, name, format) {
    const button = document.createElement("button");
    button.textContent = `Save ${format.toUpperCase()}`;
    button.addEventListener("click", async () => {
        const link = document.createElement("a");
        link.href = await view.toImageURL(format, format === "png" ? pngScale : 1);
        link.download = `${name}.${format}`;
        link.click();
    });
    return button;
}

/**
 * Panels wrap to the width of the window, so that their text keeps its size.
 * @param {HTMLElement} figure
 * @returns {Promise<void>}
 */
async function draw(figure) {
    /** @type {Spec} */
    const spec = JSON.parse(figure.querySelector("script")?.textContent ?? "");
    if (spec.columns !== undefined) {
        spec.columns = Math.max(1, Math.min(spec.columns, Math.floor(figure.clientWidth / spec.usermeta.panelWidth)));
    }
    const container = document.createElement("div");
    figure.prepend(container);
    const view = new vega.View(vega.parse(vegaLite.compile(spec).spec), { renderer: "svg", container });
    await view.runAsync();
    figure.querySelector("figcaption")?.append(saveButton(view, figure.id, "svg"), saveButton(view, figure.id, "png"));
    figure.dataset.state = "drawn";
}

/** @returns {Promise<void>} */
async function drawAll() {
    for (const figure of document.querySelectorAll("figure")) {
        try {
            await draw(figure);
        } catch (error) {
            console.error(error);
            figure.prepend(`This figure could not be drawn: ${error}`);
        }
        // The browser shows what is ready before the next is begun.
        await new Promise((resolve) => setTimeout(resolve));
    }
}

drawAll();
