"""Other people's glTF code, under Node: Khronos's validator, and three.js."""

import json
import shutil
import subprocess

import numpy as np

from tests.support import ROOT, missing

VALIDATE = """
const file = new Uint8Array(require('fs').readFileSync(process.argv[1]));
require('gltf-validator').validateBytes(file).then(r => console.log(JSON.stringify(r.issues)));
"""
# Node cannot decode images, so a plugin stands in for the textures.
PLAY = """
import fs from 'fs';
import * as THREE from 'three';
import { GLTFLoader } from 'three/examples/jsm/loaders/GLTFLoader.js';
const loader = new GLTFLoader().register(() => ({
  name: 'no textures', loadTexture: async () => new THREE.Texture() }));
const model = await loader.parseAsync(new Uint8Array(fs.readFileSync(process.argv[1])).buffer, '');
if (process.argv[2]) {
  const { QpkFile, animationClips } = await import(process.argv[2]);
  const file = new QpkFile(fs.readFileSync(process.argv[3]));
  model.animations = await animationClips(THREE, file, model);
}
const poses = [];
for (const clip of model.animations) {
  const mixer = new THREE.AnimationMixer(model.scene);
  mixer.clipAction(clip).play();
  for (const share of [0, 0.13, 0.5, 0.77, 0.99]) {
    mixer.setTime(share * clip.duration);
    const pose = [];
    model.scene.traverse(node => pose.push(
      ...node.getWorldPosition(new THREE.Vector3()), ...node.morphTargetInfluences ?? []));
    poses.push(pose);
  }
  mixer.stopAllAction();
}
console.log(JSON.stringify(poses));
"""


def _run(package, *arguments):
    if not (ROOT / "node_modules" / package).exists() or not shutil.which("node"):
        missing(f"{package} is missing: run `make node_modules`")
    return json.loads(subprocess.check_output(["node", *arguments], cwd=ROOT).splitlines()[-1])


def problems(path):
    """The validator's errors and warnings."""
    messages = _run("gltf-validator", "-e", VALIDATE, path)["messages"]
    return [issue for issue in messages if issue["severity"] <= 1]


def played(path, *player_and_clips):
    """Every node's position and morph weights in three.js, at five times of each clip."""
    return np.array(_run("three", "--input-type=module", "-e", PLAY, path, *player_and_clips))
