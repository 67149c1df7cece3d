// The types of what an export of schemas offers.
import type { Bytes } from "./core-types.js";

export type Vec2 = [number, number];
export type Vec3 = [number, number, number];
export type Quaternion = [number, number, number, number];
export type Like<Axes extends string> = ArrayLike<number> | Record<Axes, number>;

export declare class RotationCodec {
  /** The name is one such as "cube:32", which is the default. */
  constructor(name?: string);
  readonly name: string;
  readonly bits: number;
  /** The code is a bigint if it has over 53 bits. */
  encode(rotation: Like<"x" | "y" | "z" | "w">): number | bigint;
  decode(code: number | bigint): Quaternion;
  /** Takes x, y, z, w for each rotation in turn. */
  pack(rotations: ArrayLike<number>): Uint8Array<ArrayBuffer>;
  unpack(bytes: Bytes, count: number): Float64Array;
}

export interface Schema<Input, Values> {
  readonly name: string;
  readonly version: number;
  readonly fingerprint: bigint;
  /** The most bytes of a record. */
  readonly maxSize: number;
  encode(values: Input): Uint8Array<ArrayBuffer>;
  decode(bytes: Bytes): Values;
  /** The names of an enum, such as "gear.hat", by the indices that a receiver gives. */
  names(path: string): string[];
}

export interface PacketSchema<Input, Values> extends Schema<Input, Values> {
  readonly id: number;
  encodePacket(values: Input): Uint8Array<ArrayBuffer>;
  decodePacket(bytes: Bytes): Values;
}

export type Changes<Id> = Record<"spawned" | "removed" | "jumped" | "fleeting", Id[]>;
export type State<Kinds, Id> = {
  [K in keyof Kinds]: Kinds[K] & { ids: Id extends bigint ? BigUint64Array : Float64Array };
};

export interface Receiver<Kinds, Id = number> {
  readonly tick: number | null;
  /** False for a duplicate, or one that is too late. */
  receive(datagram: Bytes): boolean;
  ack(): Uint8Array<ArrayBuffer>;
  state(): State<Kinds, Id>;
  /** The world at a render time, in ticks. */
  sample(time: number): State<Kinds, Id>;
  changes(start: number, end: number): Record<keyof Kinds, Changes<Id>>;
  /** Frees its memory now, and not when it is collected. */
  close(): void;
}

interface Options {
  reliable?: boolean;
  maxEntities?: number;
}

export interface World<Kinds> {
  readonly name: string;
  Receiver: {
    new (options?: Options & { bigIds?: false }): Receiver<Kinds>;
    new (options: Options & { bigIds: true }): Receiver<Kinds, bigint>;
  };
}

export declare class RenderClock {
  /** `rate` is the server's ticks a second. */
  constructor(rate: number, options?: { margin?: number });
  /** `now` is in seconds, and by default from performance.now(). */
  observe(tick: number | null, now?: number): void;
  time(now?: number): number;
}

// The rest is private.
export type Storage = `${"I" | "U"}${8 | 16 | 32 | 64}` | "F64";

export interface Field {
  type: string;
  storage: Storage;
  offset: number;
  size: number;
  allowed: string;
  /** Of a whole number or a length. They are bigints if its values are. */
  min: number | bigint;
  max: number | bigint;
  clamp?: boolean;
  default?: unknown;
  axes: string;
  names: string[];
  children: Field[];
}
