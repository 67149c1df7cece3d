// Gives three.js the clips of a .qpk file, for a model from which they were stripped.
import { EncodeError } from "./core.js";

/** @typedef {import("./player-types.js").Joint} Joint */

const TARGETS = {
  rotation: ["QuaternionKeyframeTrack", "quaternion"],
  translation: ["VectorKeyframeTrack", "position"],
  scale: ["VectorKeyframeTrack", "scale"],
  weights: ["NumberKeyframeTrack", "morphTargetInfluences"],
};

/** A name without any namespace, such as mixamorig:. @param {string} name */
function shortName(name) {
  return name.slice(name.lastIndexOf(":") + 1);
}

/**
 * Returns where each of our names is among theirs, or -1 unless it is once in each.
 * @param {string[]} ours @param {string[]} theirs
 */
function matchNames(ours, theirs) {
  /** @param {string[]} names @param {string} name */
  const isOnce = (names, name) => names.indexOf(name) === names.lastIndexOf(name);
  return ours.map((name) =>
    isOnce(ours, name) && isOnce(theirs, name) ? theirs.indexOf(name) : -1,
  );
}

/**
 * Returns each joint's node, or -1: by index where the hierarchy is the same, or else by name.
 * These are the rules of files/gltf/binding.py.
 * @param {Joint[]} joints @param {{name?: string, children?: number[]}[]} nodes
 */
function bind(joints, nodes) {
  const parents = nodes.map(() => -1);
  nodes.forEach(({ children = [] }, node) => children.forEach((child) => (parents[child] = node)));
  const [ours, theirs] = [joints, nodes].map((own) => own.map(({ name = "" }) => name));
  const [ourShort, theirShort] = [ours, theirs].map((names) => names.map(shortName));
  // Nodes may have been renamed, but a name that stands elsewhere shows another order.
  const isSame =
    nodes.length === joints.length &&
    joints.every(({ parent }, i) => parent === parents[i]) &&
    ourShort.every((name, i) => name === theirShort[i] || !theirShort.includes(name));
  if (isSame) return joints.map((_, i) => i);
  const loosely = matchNames(ourShort, theirShort);
  return matchNames(ours, theirs).map((node, i) => (node < 0 ? loosely[i] : node));
}

/**
 * Returns the tracks of a model's own animation of that name.
 * @param {any} gltf @param {string} name @returns {any[]}
 */
function tracksLeftIn(gltf, name) {
  const { animations = [], extras, asset } = gltf.parser.json;
  // An unnamed animation goes by the number that it had before others were stripped. Those are
  // listed in their places, with null for each that is left.
  /** @type {unknown[]} */
  const before = extras?.qpack_animations ?? asset.extras?.qpack_animations ?? [];
  const numbers = before.flatMap((stripped, number) => (stripped ? [] : [number]));
  const at = animations.findIndex(
    (/** @type {any} */ own, /** @type {number} */ i) =>
      (own.name || `animation ${numbers[i] ?? i}`) === name,
  );
  return gltf.animations[at]?.tracks ?? [];
}

/** @param {any} object @param {string} kind @returns {any[]} */
function targetsOf(object, kind) {
  if (kind !== "weights") return [object];
  // A mesh of several primitives is a group of meshes.
  const meshes = object.morphTargetInfluences ? [object] : object.children;
  return meshes.filter((/** @type {any} */ mesh) => mesh.morphTargetInfluences);
}

/** @param {any} three @param {import("./player-types.js").QpkFile} file @param {any} gltf */
export async function animationClips(three, file, gltf) {
  if (!three?.AnimationClip || !file?.clips || !gltf?.parser)
    throw new EncodeError("expected the three module, a QpkFile, and all that GLTFLoader gave");
  const objects = await gltf.parser.getDependencies("node");
  const unbound = new Set();
  const clips = file.clips.map(({ name, end }, number) => {
    const player = file.player(number);
    const nodes = bind(player.joints, gltf.parser.json.nodes ?? []);
    const keyed = player.tracks().filter(({ times }) => times.length);
    player.close();
    const tracks = keyed.flatMap(({ joint, kind, steps, times, values }) => {
      const targets = nodes[joint] < 0 ? [] : targetsOf(objects[nodes[joint]], kind);
      if (!targets.length) unbound.add(player.joints[joint].name);
      const [type, property] = TARGETS[kind];
      const how = steps ? three.InterpolateDiscrete : three.InterpolateLinear;
      return targets.map(
        (own) => new three[type](`${own.name || own.uuid}.${property}`, times, values, how),
      );
    });
    const taken = new Set(tracks.map((track) => track.name));
    const left = tracksLeftIn(gltf, name).filter((track) => !taken.has(track.name));
    const duration = Math.max(end, ...left.map(({ times }) => times.at(-1)));
    return new three.AnimationClip(name, duration, [...tracks, ...left]);
  });
  if (unbound.size)
    console.warn("qpack: the model has no one node to bind these joints to:", [...unbound]);
  return clips;
}
