// The types of what the player offers. Times are in seconds.
import type { Bytes } from "./core-types.js";

export interface Clip {
  name: string;
  /** The times of its first and last keys. */
  start: number;
  end: number;
}

export interface Joint {
  name: string;
  /** -1 for a root. */
  parent: number;
  /** Its morph targets, among a pose's weights. */
  firstWeight: number;
  weightCount: number;
  /** x, y and z of each End Site of a BVH file. */
  ends: Float64Array;
}

/** Each joint's values, relative to its parent: x, y, z, w for a rotation, and otherwise x, y, z. */
export interface Pose {
  rotations: Float32Array;
  translations: Float32Array;
  scales: Float32Array;
  weights: Float32Array;
}

export interface Track {
  joint: number;
  kind: "rotation" | "translation" | "scale" | "weights";
  steps: boolean;
  times: Float64Array;
  values: Float32Array;
}

export interface Player {
  readonly clip: Clip;
  readonly joints: Joint[];
  /** Returns the pose at a time. Given an earlier pose, it fills that and makes no garbage. */
  sample(time: number, pose?: Pose): Pose;
  /** Takes a pose through the hierarchy: 16 numbers for each joint, column by column. */
  matrices(pose: Pose, matrices?: Float32Array): Float32Array;
  /** Decodes all the keys. */
  tracks(): Track[];
  /** Frees its memory now, and not when it is collected. */
  close(): void;
}

export declare class QpkFile {
  constructor(bytes: Bytes);
  readonly clips: Clip[];
  /** `maxBytes` limits its memory, and that of `tracks()`. */
  player(clip?: number | string, options?: { maxBytes?: number }): Player;
  close(): void;
}

/** Returns three.js's AnimationClips for the result of a GLTFLoader. */
export declare function animationClips<T>(
  three: { AnimationClip: new (...given: any[]) => T },
  file: QpkFile,
  gltf: { parser: unknown },
): Promise<T[]>;
