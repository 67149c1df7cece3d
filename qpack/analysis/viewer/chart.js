// Plots the errors over time, one above the other.
import { COLOURS, freshContext, stroke } from "./stage.js";

/** @typedef {{times: number[], series: {label: string, unit: string, values: number[]}[]}} Errors */

export const MARGIN = 16;

/** @param {Errors["series"][number]} series */
export function captionOf({ label, unit, values }) {
  return `${label}, peak ${Number(Math.max(...values).toPrecision(4))}${unit}`;
}

/**
 * Times are shares of the clip's length.
 * @param {HTMLCanvasElement} canvas @param {Errors} errors @param {number} now
 */
export function drawChart(canvas, { times, series }, now) {
  const { context, width, height } = freshContext(canvas);
  const across = (/** @type {number} */ share) => MARGIN + share * (width - 2 * MARGIN);
  context.font = "12px system-ui";
  context.fillStyle = COLOURS.text;
  series.forEach((own, row) => {
    const [top, bottom] = [
      (row * height) / series.length + 24,
      ((row + 1) * height) / series.length - 6,
    ];
    const peak = Math.max(...own.values) || 1;
    const points = own.values.map((value, i) => [
      across(times[i]),
      bottom - (value / peak) * (bottom - top),
    ]);
    stroke(
      context,
      [top, bottom].map((y) => [0, 1].map((x) => [across(x), y])),
      COLOURS.faint,
      1,
    );
    stroke(context, [points], COLOURS.own, 1);
    context.fillText(captionOf(own), MARGIN, top - 7);
  });
  stroke(context, [[0, height].map((y) => [across(now), y])], COLOURS.text, 1);
}
