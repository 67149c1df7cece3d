// Gives three.js the clips of a .qpk file, for a model from which they were stripped.
import { EncodeError } from "./core.js";

/** @typedef {import("./player-types.js").Joint} Joint */

const TARGETS = {
  rotation: ["QuaternionKeyframeTrack", "quaternion"],
  translation: ["VectorKeyframeTrack", "position"],
  scale: ["VectorKeyframeTrack", "scale"],
  weights: ["NumberKeyframeTrack", "morphTargetInfluences"],
};

/**
 * Returns each joint's node, or -1: by index where the hierarchy is the same, or else by name.
 * @param {Joint[]} joints @param {{name?: string, children?: number[]}[]} nodes
 */
function bind(joints, nodes) {
  const parents = nodes.map(() => -1);
  nodes.forEach(({ children = [] }, node) => children.forEach((child) => (parents[child] = node)));
  const named = joints.map(({ name }) => nodes.findIndex((node) => node.name === name));
  // Nodes may have been renamed, but a name that stands elsewhere shows another order.
  const isSame =
    nodes.length === joints.length &&
    joints.every(
      ({ name, parent }, i) => parent === parents[i] && (named[i] < 0 || nodes[i].name === name),
    );
  return isSame ? joints.map((_, i) => i) : named;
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
    return new three.AnimationClip(name, end, tracks);
  });
  if (unbound.size)
    console.warn("qpack: the model has nothing to bind these joints to:", [...unbound]);
  return clips;
}
