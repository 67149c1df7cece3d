// Rotation codecs, records and packets.
import {
  Core,
  DecodeError,
  EncodeError,
  QpackError,
  STATUSES,
  asBytes,
  brief,
  fromHex,
} from "./core.js";
import wasm from "./wasm.js";
import { components, follow, read, refuse, write } from "./values.js";

/** @typedef {import("./netcode-types.js").Field} Field */
/** @typedef {import("./netcode-types.js").RotationCodec} CodecType */
/** @typedef {import("./netcode-types.js").PacketSchema<any, any>} SchemaType */

export const core = new Core(wasm, "qpack_host");
export const { call } = core;
const REPORT_SIZE = 4 * 34;

/** Copies bytes to scratch memory, after some spare room. @param {Uint8Array} bytes */
export function pass(bytes, spare = 0) {
  const address = core.scratch(spare + bytes.length);
  core.bytes.set(bytes, address + spare);
  return address;
}

/** @type {Map<string, number>} */
const formats = new Map();

/** @implements {CodecType} */
export class RotationCodec {
  #format;

  constructor(name = "cube:32") {
    const text = new TextEncoder().encode(name);
    this.#format = formats.get(name) || call.qpack_host_format(pass(text), text.length);
    if (!this.#format)
      throw new QpackError(`${brief(name)} is no rotation format, such as "cube:32"`);
    formats.set(name, this.#format);
    this.name = name;
    this.bits = call.qpack_host_format_bits(this.#format);
  }

  /** @param {ArrayLike<number>} rotations */
  pack(rotations) {
    const count = rotations?.length / 4;
    if (!Number.isInteger(count) || (count && typeof rotations[0] !== "number"))
      throw new EncodeError("rotations must be one array with x, y, z, w for each in turn");
    const size = Math.ceil((count * this.bits) / 8);
    const from = pass(new Uint8Array(new Float64Array(rotations).buffer), 8 * count);
    const done = call.qpack_host_pack(this.#format, from + 8 * count, count, from, size);
    if (done < count) throw new EncodeError(`rotation ${done} is zero, or not finite`);
    return core.bytes.slice(from, from + size);
  }

  /** @param {unknown} data @param {number} count */
  unpack(data, count) {
    const bytes = asBytes(data, "the codes");
    const bits = count * this.bits;
    if (!Number.isInteger(count) || count < 0 || bytes.length !== Math.ceil(bits / 8))
      throw new DecodeError(`${bytes.length} bytes are not ${count} codes`, "wrong-length");
    if (bits % 8 && bytes[bytes.length - 1] >> (bits % 8))
      throw new DecodeError("the padding is not zero", "bad-padding");
    const to = pass(bytes, 32 * count);
    const done = call.qpack_host_unpack(this.#format, to, count, to + 32 * count, bytes.length);
    if (done < count)
      throw new DecodeError(`the code at index ${done} stands for no rotation`, "bad-rotation");
    return new Float64Array(core.bytes.buffer, to, 4 * count).slice();
  }

  /** @param {unknown} rotation */
  encode(rotation) {
    const bytes = this.pack(components(rotation, "xyzw") ?? [NaN]);
    const code = bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
    return this.bits > 53 ? code : Number(code);
  }

  /** @param {number | bigint} code */
  decode(code) {
    const isWhole = typeof code === "bigint" || Number.isSafeInteger(code);
    if (!isWhole || BigInt(code) >> BigInt(this.bits))
      throw new DecodeError(`${brief(code)} is no code of ${this.bits} bits`, "bad-rotation");
    const bytes = new Uint8Array(
      BigUint64Array.of(BigInt(code)).buffer,
      0,
      Math.ceil(this.bits / 8),
    );
    const [x, y, z, w] = this.unpack(bytes, 1);
    return /** @type {[number, number, number, number]} */ ([x, y, z, w]);
  }
}

/** @param {number} report @returns {number[]} a size or a bit's offset, and then a trail */
function reportAt(report) {
  const numbers = new Int32Array(core.bytes.buffer, report, REPORT_SIZE / 4);
  return [numbers[0], ...numbers.subarray(2, 2 + numbers[1])];
}

/** @implements {SchemaType} */
export class Schema {
  /** @type {DataView | undefined} */
  #staging;

  /**
   * @param {{name: string, version: number, id: any, maxSize: number, fingerprint: bigint}} facts
   * @param {Field} root @param {string} description
   */
  constructor(facts, root, description) {
    this.name = facts.name;
    this.version = facts.version;
    this.id = facts.id;
    this.maxSize = facts.maxSize;
    this.fingerprint = facts.fingerprint;
    this.root = root;
    this.address = call.qpack_host_schema(pass(fromHex(description)));
    if (!this.address) throw new QpackError("qpack-runtime is from another export; export again");
  }

  /** @param {number} isPacket */
  #check(isPacket) {
    if (isPacket && this.id === null)
      throw new EncodeError(`${this.name} has no id, so it has no packets`);
  }

  /** @param {unknown} values @param {number} isPacket */
  #encode(values, isPacket) {
    this.#check(isPacket);
    this.#staging ??= new DataView(new ArrayBuffer(this.root.size));
    write(this.root, values, this.#staging, 0, this.name);
    const room = this.maxSize + 8;
    const report = pass(new Uint8Array(this.#staging.buffer), REPORT_SIZE + room);
    const to = report + REPORT_SIZE;
    const status = call.qpack_host_encode(this.address, isPacket, to + room, to, room, report);
    const [size, ...trail] = reportAt(report);
    if (!status) return core.bytes.slice(to, to + size);
    const { path, field, value } = follow(this.root, this.name, trail, values);
    return refuse(path, field, value);
  }

  /** @param {unknown} data @param {number} isPacket */
  #decode(data, isPacket) {
    this.#check(isPacket);
    const bytes = asBytes(data, isPacket ? "a packet" : "a record");
    const start = REPORT_SIZE + this.root.size;
    const report = pass(bytes, start);
    const to = report + REPORT_SIZE;
    const status = call.qpack_host_decode(
      this.address,
      isPacket,
      to,
      report,
      start,
      bytes.length,
      report,
    );
    if (!status) return read(this.root, core.view, to);
    const [bit, ...trail] = reportAt(report);
    const { path } = follow(this.root, this.name, trail);
    const code = STATUSES[status];
    const hint = code === "bad-checksum" ? "; it is damaged, or the sender's schema differs" : "";
    throw new DecodeError(
      `${path}, at bit ${bit}: ${code.replace("-", " ")}${hint}`,
      code,
      path,
      bit,
    );
  }

  /** @param {unknown} values */
  encode(values) {
    return this.#encode(values, 0);
  }

  /** @param {unknown} values */
  encodePacket(values) {
    return this.#encode(values, 1);
  }

  /** @param {unknown} bytes */
  decode(bytes) {
    return this.#decode(bytes, 0);
  }

  /** @param {unknown} bytes */
  decodePacket(bytes) {
    return this.#decode(bytes, 1);
  }

  /** @param {string} path */
  names(path) {
    let field = this.root;
    for (const name of path.split(".")) {
      field = field?.children[field.names.indexOf(name)];
      while (field?.type === "array" || field?.type === "optional") field = field.children[0];
    }
    if (field?.type !== "enum") throw new EncodeError(`${this.name} has no enum ${brief(path)}`);
    return [...field.names];
  }
}

/** Returns a function that decodes a packet of any of some schemas. @param {Schema[]} schemas */
export function packetDecoder(schemas) {
  const byId = new Map(schemas.map((schema) => [schema.id, schema]));
  return (/** @type {unknown} */ data) => {
    const bytes = asBytes(data, "a packet");
    const id = call.qpack_host_packet_id(pass(bytes), 0, bytes.length);
    const schema = byId.get(id);
    if (!schema) throw new DecodeError("the packet has no known id", STATUSES[id < 0 ? -id : 1]);
    return { name: schema.name, version: schema.version, values: schema.decodePacket(bytes) };
  };
}
