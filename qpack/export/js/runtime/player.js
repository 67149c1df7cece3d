// Plays .qpk files.
import {
  Core,
  DecodeError,
  EncodeError,
  QpackError,
  STATUSES,
  asBytes,
  asNumber,
  brief,
  utf8,
} from "./core.js";
import wasm from "./wasm.js";

/** @typedef {import("./player-types.js").Clip} Clip */
/** @typedef {import("./player-types.js").Pose} Pose */
/** @typedef {import("./player-types.js").Player} PlayerType */
/** @typedef {import("./player-types.js").QpkFile} FileType */

const core = new Core(wasm, "qpack_play");
const { call } = core;
// Where the core leaves a few numbers.
const ROW = core.allocate(64);
const KINDS = /** @type {const} */ (["rotation", "translation", "scale", "weights"]);
const MOST_FRAMES = 65536; // in a chunk
/** @type {Record<string, string>} */
const FAULTS = {
  "not-qpk": "this is not a .qpk file",
  "other-version": "this .qpk file is not of version 2; `qpack pack` upgrades one of version 1",
  "wrong-length": "the .qpk file is cut short or damaged",
  "bad-checksum": "bad checksum: the .qpk file is cut short or damaged",
  "no-room": "the clip needs more memory than maxBytes allows, or than there is",
};

/** @param {number} status */
function fault(status) {
  const code = STATUSES[status];
  return new DecodeError(FAULTS[code] ?? "the .qpk file is malformed", code);
}

const row = () => new Float64Array(core.bytes.buffer, ROW, 8);

/** The name at an address, whose size is first in the row. @param {number} address */
const nameAt = (address) => utf8.decode(core.bytes.subarray(address, address + row()[0]));

/** @param {number} address @param {number} number */
function jointOf(address, number) {
  const name = nameAt(call.qpack_play_joint(address, number, ROW));
  const [, parent, firstWeight, weightCount, endCount] = row();
  const ends = new Float64Array(
    core.bytes.buffer,
    call.qpack_play_ends(address, number),
    3 * endCount,
  ).slice();
  return { name, parent, firstWeight, weightCount, ends };
}

/** @param {number} player @param {number} block */
const releaser = (player, block) => () => {
  call.qpack_play_player_free(player);
  call.qpack_play_free(block);
};

/** @param {unknown} array @param {Float32Array} like @param {string} name */
function checkLike(array, like, name) {
  if (!(array instanceof Float32Array) || array.length !== like.length)
    throw new EncodeError(`${name} must be a Float32Array of ${like.length} for this clip`);
}

/** @implements {PlayerType} */
class Player {
  #address;
  #release;
  #maxBytes;
  #trackCount;
  /** The lengths and addresses of a pose's four arrays, and of its matrices. */
  #lengths;
  #places;
  /** @type {Float32Array[]} */
  #views = [];
  #memory = new Uint8Array();

  /** @param {number} address @param {Clip} clip @param {number} maxBytes */
  constructor(address, clip, maxBytes) {
    call.qpack_play_counts(address, ROW);
    const [joints, weights, tracks] = row();
    this.#lengths = [4 * joints, 3 * joints, 3 * joints, weights, 16 * joints];
    let next = core.allocate(4 * (26 * joints + weights));
    this.#release = core.own(this, releaser(address, next));
    this.#places = this.#lengths.map((length) => (next += 4 * length) - 4 * length);
    this.#address = address;
    this.#maxBytes = maxBytes;
    this.#trackCount = tracks;
    this.clip = clip;
    this.joints = Array.from({ length: joints }, (_, number) => jointOf(address, number));
  }

  get #open() {
    if (!this.#address) throw new QpackError("the player is closed");
    return this.#address;
  }

  close() {
    this.#address = 0;
    this.#release();
  }

  /** Views of those five arrays, made again if the memory has grown. */
  get #arrays() {
    if (!this.#memory.length) {
      const { buffer } = (this.#memory = core.bytes);
      this.#views = this.#places.map(
        (place, i) => new Float32Array(buffer, place, this.#lengths[i]),
      );
    }
    return this.#views;
  }

  /** @param {Pose} pose */
  #check(pose) {
    const own = this.#arrays;
    checkLike(pose?.rotations, own[0], "pose.rotations");
    checkLike(pose.translations, own[1], "pose.translations");
    checkLike(pose.scales, own[2], "pose.scales");
  }

  /** @param {number} time @param {Pose} [pose] */
  sample(time, pose) {
    const at = this.#places;
    const status = call.qpack_play_sample(
      this.#open,
      asNumber(time, "the time"),
      at[0],
      at[1],
      at[2],
      at[3],
    );
    if (status) throw fault(status);
    const own = this.#arrays;
    if (!pose) {
      const [rotations, translations, scales, weights] = own
        .slice(0, 4)
        .map((array) => array.slice());
      return { rotations, translations, scales, weights };
    }
    this.#check(pose);
    checkLike(pose.weights, own[3], "pose.weights");
    pose.rotations.set(own[0]);
    pose.translations.set(own[1]);
    pose.scales.set(own[2]);
    if (own[3].length) pose.weights.set(own[3]);
    return pose;
  }

  /** @param {Pose} pose @param {Float32Array} matrices */
  matrices(pose, matrices = new Float32Array(this.#lengths[4])) {
    const [address, own, at] = [this.#open, this.#arrays, this.#places];
    this.#check(pose);
    checkLike(matrices, own[4], "matrices");
    own[0].set(pose.rotations);
    own[1].set(pose.translations);
    own[2].set(pose.scales);
    call.qpack_play_matrices(address, at[0], at[1], at[2], at[4]);
    matrices.set(own[4]);
    return matrices;
  }

  tracks() {
    let bytes = 0;
    const all = Array.from({ length: this.#trackCount }, (_, number) => {
      call.qpack_play_track(this.#open, number, ROW);
      const [joint, kind, steps, width, keys, chunks] = row();
      bytes += keys * (8 + 4 * width);
      if (bytes > this.#maxBytes) throw fault(STATUSES.indexOf("no-room"));
      const [times, values] = [new Float64Array(keys), new Float32Array(keys * width)];
      const track = { joint, kind: KINDS[kind], steps: steps === 1, times, values };
      return { track, number, width, chunks, done: 0 };
    });
    // The core holds one chunk of each track at a time.
    let left = all.filter(({ chunks }) => chunks);
    for (let chunk = 0; left.length; left = left.filter(({ chunks }) => chunks > chunk)) {
      for (const own of left) {
        const most = Math.min(own.track.times.length, MOST_FRAMES);
        const times = core.scratch(most * (8 + 4 * own.width));
        const count = call.qpack_play_keys(this.#open, own.number, chunk, times, times + 8 * most);
        if (count < 0) throw fault(-count);
        const { buffer } = core.bytes;
        own.track.times.set(new Float64Array(buffer, times, count), own.done);
        own.track.values.set(
          new Float32Array(buffer, times + 8 * most, count * own.width),
          own.done * own.width,
        );
        own.done += count;
      }
      chunk++;
    }
    return all.map(({ track }) => track);
  }
}

/** @implements {FileType} */
export class QpkFile {
  #address;
  #release;
  #size;

  /** @param {unknown} data */
  constructor(data) {
    const bytes = asBytes(data, "a .qpk file");
    const copy = core.allocate(bytes.length);
    core.bytes.set(bytes, copy);
    const address = call.qpack_play_file(copy, bytes.length, ROW);
    call.qpack_play_free(copy);
    if (!address) throw fault(core.view.getInt32(ROW, true));
    this.#release = core.own(this, call.qpack_play_file_free.bind(null, address));
    this.#address = address;
    this.#size = bytes.length;
    this.clips = Array.from({ length: call.qpack_play_clip_count(address) }, (_, number) => {
      const name = nameAt(call.qpack_play_clip(address, number, ROW));
      return { name, start: row()[1], end: row()[2] };
    });
  }

  close() {
    this.#address = 0;
    this.#release();
  }

  /** @param {number | string} clip */
  player(clip = 0, { maxBytes = Math.max(2 ** 28, 2048 * this.#size) } = {}) {
    if (!this.#address) throw new QpackError("the file is closed");
    const number =
      typeof clip === "string" ? this.clips.findIndex(({ name }) => name === clip) : clip;
    if (!Number.isInteger(number) || !this.clips[number]) {
      const names = this.clips.slice(0, 8).map(({ name }) => brief(name));
      throw new EncodeError(`there is no clip ${brief(clip)}; the first are ${names.join(", ")}`);
    }
    const address = call.qpack_play_player(
      this.#address,
      number,
      asNumber(maxBytes, "maxBytes"),
      ROW,
    );
    if (!address) throw fault(core.view.getInt32(ROW, true));
    return new Player(address, this.clips[number], maxBytes);
  }
}
