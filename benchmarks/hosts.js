// The half of hosts.py that runs under Node. It prints microseconds, as JSON.
import { readFileSync } from "node:fs";
import { Decoder, Encoder, schema, t } from "@colyseus/schema";
import * as THREE from "three";

const folder = process.argv[2];
const game = await import(`${folder}/netcode/cubes.js`);
const { QpkFile } = await import(`${folder}/player/qpack-player.js`);
const given = JSON.parse(readFileSync(`${folder}/given.json`, "utf8"));

/** Each entrant prepares, and returns the function to time. They take turns. */
function race(entrants, items) {
  const best = {};
  for (let round = 0; round < 25; round++) {
    for (const [name, prepare] of Object.entries(entrants)) {
      const run = prepare();
      const start = performance.now();
      run();
      best[name] = Math.min(best[name] ?? Infinity, (1000 * (performance.now() - start)) / items);
    }
  }
  return best;
}

// Colyseus is handed the codes that qpack sends, and so has no floats to make.
const Cube = schema({ x: t.int16(), y: t.int16(), z: t.int16(), turn: t.uint32() }, "Cube");
const State = schema({ cubes: t.array(Cube) }, "State");

function colyseusPatches() {
  Encoder.BUFFER_SIZE = 2 ** 18;
  const state = new State();
  const encoder = new Encoder(state);
  return given.codes.map((rows) => {
    rows.forEach(([x, y, z, turn], i) => {
      if (!state.cubes[i]) state.cubes.push(new Cube());
      Object.assign(state.cubes[i], { x, y, z, turn });
    });
    const patch = Uint8Array.from(encoder.encode());
    encoder.discardChanges();
    return patch;
  });
}

function receiving() {
  const [first, ...patches] = colyseusPatches();
  const [join, ...ticks] = given.datagrams.map((hex) => Uint8Array.from(Buffer.from(hex, "hex")));
  const last = given.codes.at(-1);
  const ours = (withState) => () => {
    const receiver = new game.cubes.Receiver({ reliable: true });
    receiver.receive(join);
    return () => {
      for (const datagram of ticks) {
        if (datagram.length) receiver.receive(datagram);
        if (withState) receiver.state();
      }
      if (receiver.state().cube.position[0] * 512 !== last[0][0]) throw new Error("qpack is wrong");
      receiver.close();
    };
  };
  const peer = () => {
    const decoder = new Decoder(new State());
    decoder.decode(first);
    return () => {
      for (const patch of patches) decoder.decode(patch);
      if (decoder.state.cubes[0].x !== last[0][0]) throw new Error("Colyseus is wrong");
    };
  };
  return race({ receive: ours(false), state: ours(true), peer }, ticks.length);
}

function sampling() {
  const player = new QpkFile(readFileSync(`${folder}/clip.qpk`)).player();
  const root = new THREE.Group();
  player.joints.forEach((_, i) => root.add(Object.assign(new THREE.Bone(), { name: `b${i}` })));
  const tracks = player
    .tracks()
    .map(({ joint, kind, times, values }) =>
      kind === "rotation"
        ? new THREE.QuaternionKeyframeTrack(`b${joint}.quaternion`, times, values)
        : new THREE.VectorKeyframeTrack(`b${joint}.position`, times, values),
    );
  const mixer = new THREE.AnimationMixer(root);
  mixer.clipAction(new THREE.AnimationClip("", -1, tracks)).play();
  const [pose, count, step] = [player.sample(0), 20000, 1 / 144];
  const { end } = player.clip;
  const ours = () => () => {
    for (let i = 0; i < count; i++) player.sample((i * step) % end, pose);
  };
  const peer = () => () => {
    for (let i = 0; i < count; i++) mixer.update(step);
  };
  return race({ ours, peer }, count);
}

console.log(JSON.stringify({ receiving: receiving(), sampling: sampling() }));
