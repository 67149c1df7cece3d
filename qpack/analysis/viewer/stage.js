// Draws figures from a camera that orbits them.

/** @typedef {import("./figure.js").Figure} Drawn */

export const COLOURS = { own: "#56b4e9", original: "#e69f00", faint: "#2c3442", text: "#dde3ec" };
const AXIS_COLOURS = ["#f0605a", "#5fd068", "#6f8cff"];

/** Clears a canvas, at its size on the screen. @param {HTMLCanvasElement} canvas */
export function freshContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  context.lineCap = context.lineJoin = "round";
  return { context, width, height };
}

/**
 * @param {CanvasRenderingContext2D} context @param {number[][][]} lines
 * @param {string} colour @param {number} width
 */
export function stroke(context, lines, colour, width) {
  context.beginPath();
  for (const line of lines)
    line.forEach(([x, y], i) => (i ? context.lineTo(x, y) : context.moveTo(x, y)));
  [context.strokeStyle, context.lineWidth] = [colour, width];
  context.stroke();
}

export class Stage {
  yaw = 0.6;
  pitch = 0.3;
  zoom = 1;
  /** The axis that points up: 1 or 2. */
  up = 1;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => {
      if (!event.buttons) return;
      this.yaw -= event.movementX / 150;
      this.pitch = Math.max(-1.57, Math.min(1.57, this.pitch + event.movementY / 150));
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom = Math.max(0.02, Math.min(1000, this.zoom * 1.15 ** -Math.sign(event.deltaY)));
    };
  }

  /** Lines of a grid under a figure. @param {Drawn} figure @param {number[]} centre */
  #floor(figure, centre) {
    const step = 10 ** Math.round(Math.log10(figure.size / 8));
    const level = Math.min(figure.travel.low[this.up], figure.isSkeleton ? 0 : Infinity);
    const count = Math.ceil((0.8 * figure.size) / step);
    const [x, y] = [0, 3 - this.up].map((k) => Math.round(centre[k] / step));
    const at = (/** @type {number} */ i, /** @type {number} */ j) =>
      this.up === 1
        ? [(x + i) * step, level, (y + j) * step]
        : [(x + i) * step, (y + j) * step, level];
    const lines = [];
    for (let i = -count; i <= count; i++)
      lines.push([at(i, -count), at(i, count)], [at(-count, i), at(count, i)]);
    return { lines, step };
  }

  /** @param {Drawn} figure @param {Drawn} [original] */
  draw(figure, original) {
    const { context, width, height } = freshContext(this.canvas);
    const { centre } = figure.isSkeleton ? figure.bounds() : figure.travel;
    const scale = (0.9 * this.zoom * Math.min(width, height)) / figure.size;
    const [sinYaw, cosYaw] = [Math.sin(this.yaw), Math.cos(this.yaw)];
    const project = (/** @type {number[]} */ point) => {
      const [x, b, c] = point.map((part, k) => (part - centre[k]) * scale);
      const [y, z] = this.up === 1 ? [b, c] : [c, -b];
      const rise = y * Math.cos(this.pitch) - (x * sinYaw + z * cosYaw) * Math.sin(this.pitch);
      return [width / 2 + x * cosYaw - z * sinYaw, height / 2 - rise];
    };
    /** @param {number[][][]} lines @param {string} colour @param {number} thickness */
    const paint = (lines, colour, thickness) =>
      stroke(
        context,
        lines.map((line) => line.map(project)),
        colour,
        thickness,
      );

    const floor = this.#floor(figure, centre);
    paint(floor.lines, COLOURS.faint, 1);
    for (const own of original ? [original, figure] : [figure]) {
      const [colour, weight] = own === figure ? [COLOURS.own, 1] : [COLOURS.original, 2.4];
      context.globalAlpha = own.isSkeleton ? 0.3 : 0.8;
      paint(own.paths, colour, weight);
      context.globalAlpha = 1;
      paint(own.segments(), colour, 3 * weight);
      paint(
        own.moving.map((joint) => [own.point(joint), own.point(joint)]),
        colour,
        4 + 3 * weight,
      );
    }
    for (const joint of figure.loose) {
      const origin = figure.point(joint);
      AXIS_COLOURS.forEach((colour, axis) => {
        const along = [
          ...figure.matrices.subarray(16 * joint + 4 * axis, 16 * joint + 4 * axis + 3),
        ];
        const reach = (figure.travel.size ? 45 : 150) / scale / (Math.hypot(...along) || 1);
        paint([[origin, origin.map((part, k) => part + along[k] * reach)]], colour, 3);
      });
    }
    context.fillStyle = COLOURS.text;
    context.font = "12px system-ui";
    context.fillText(`grid: ${Number(floor.step.toPrecision(1))}`, 16, height - 10);
  }
}
