// One clip as the stage draws it: its joints in space at a time, and the paths that they take.

/** @typedef {import("../../export/js/runtime/player-types.js").Player} ClipPlayer */
/** @typedef {number[]} Point */

const PATH_POINTS = 2000;

export class Figure {
  /** @param {ClipPlayer} player @param {number[]} moving the joints that the clip moves */
  constructor(player, moving) {
    const { joints, clip } = player;
    const isMoving = new Set(moving);
    this.player = player;
    this.moving = moving;
    this.pose = player.sample(clip.start);
    this.matrices = player.matrices(this.pose);
    this.bones = moving.filter((joint) => isMoving.has(joints[joint].parent));
    this.roots = moving.filter((joint) => !isMoving.has(joints[joint].parent));
    const size = boundsOf(moving.map((joint) => this.point(joint))).size;
    this.isSkeleton = this.bones.length > 0 && size > 0;
    const attached = new Set(this.bones.flatMap((joint) => [joint, joints[joint].parent]));
    /** Joints that no bone shows, and so are drawn with their axes. */
    this.loose = this.isSkeleton ? moving.filter((joint) => !attached.has(joint)) : this.roots;

    /** @type {Point[][]} */
    this.paths = this.roots.map(() => []);
    let largest = size;
    for (let i = 0; i <= PATH_POINTS; i++) {
      this.moveTo(clip.start + ((clip.end - clip.start) * i) / PATH_POINTS);
      this.roots.forEach((joint, at) => this.paths[at].push(this.point(joint)));
      if (i % 100 === 0) largest = Math.max(largest, this.bounds().size);
    }
    this.travel = boundsOf(this.paths.flat());
    this.size = (this.isSkeleton ? largest : this.travel.size) || 1;
  }

  /** @param {number} time */
  moveTo(time) {
    this.player.matrices(this.player.sample(time, this.pose), this.matrices);
  }

  /** A point in a joint's own space. @param {number} joint @returns {Point} */
  point(joint, x = 0, y = 0, z = 0) {
    const m = this.matrices.subarray(16 * joint);
    return [0, 1, 2].map((k) => m[k] * x + m[4 + k] * y + m[8 + k] * z + m[12 + k]);
  }

  bounds() {
    return boundsOf(this.moving.map((joint) => this.point(joint)));
  }

  /** The two ends of each bone. */
  segments() {
    const { joints } = this.player;
    const found = this.bones.map((joint) => [this.point(joints[joint].parent), this.point(joint)]);
    for (const joint of this.moving) {
      const { ends } = joints[joint];
      for (let i = 0; i < ends.length; i += 3)
        found.push([this.point(joint), this.point(joint, ends[i], ends[i + 1], ends[i + 2])]);
    }
    return found;
  }
}

/** @param {Point[]} points */
function boundsOf(points) {
  const along = (/** @type {(a: number, b: number) => number} */ pick) =>
    [0, 1, 2].map((k) => points.reduce((most, p) => pick(most, p[k]), points[0]?.[k] ?? 0));
  const [low, high] = [along(Math.min), along(Math.max)];
  const sides = high.map((end, k) => end - low[k]);
  return {
    low,
    sides,
    centre: low.map((end, k) => end + sides[k] / 2),
    size: Math.hypot(...sides),
  };
}
