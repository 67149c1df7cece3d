// A world's receiver, and the render clock.
import {
  DecodeError,
  EncodeError,
  QpackError,
  STATUSES,
  asBytes,
  asNumber,
  asOptions,
  fromHex,
} from "./core.js";
import { call, core, pass } from "./records.js";
import { STORAGES, read } from "./values.js";

/** @typedef {import("./netcode-types.js").Field} Field */
/** @typedef {import("./netcode-types.js").Receiver<any, any>} ReceiverType */
/** @typedef {import("./netcode-types.js").RenderClock} ClockType */
/** @typedef {import("./records.js").Schema} Schema */
/** @typedef {{reliable?: boolean, maxEntities?: number, bigIds?: boolean}} Options */

const STALE = STATUSES.indexOf("stale");
/** @type {Record<string, string>} */
const FAULTS = {
  "bad-checksum": "is damaged, or the sender's world or reliable option differs",
  "no-baseline": "builds on state that this receiver never had; start a new sender",
  "no-room": "would bring a kind over maxEntities",
  "out-of-order": "is not the next one of a reliable sender",
};

/** The one sort of number that a field is made of, if it is. @param {Field} field @returns {Field | null} */
function numberIn(field) {
  if (field.type === "array") return field.min ? numberIn(field.children[0]) : null;
  return ["schema", "optional", "string", "bytes"].includes(field.type) ? null : field;
}

/**
 * Returns one field of `count` records. `spare` has room for it.
 * @param {Field} field @param {number} at @param {number} stride @param {number} count @param {number} spare
 * @returns {any}
 */
function column(field, at, stride, count, spare) {
  if (field.type === "schema") {
    const own = field.children.map((child) =>
      column(child, at + child.offset, stride, count, spare),
    );
    return Object.fromEntries(field.names.map((name, i) => [name, own[i]]));
  }
  const number = numberIn(field);
  if (!number) {
    const { view } = core;
    return Array.from({ length: count }, (_, row) => read(field, view, at + row * stride));
  }
  call.qpack_host_gather(at, stride, count, field.size, spare);
  const { buffer } = core.bytes.slice(spare, spare + count * field.size);
  const numbers = new STORAGES[number.storage][0](buffer);
  const isWide = numbers instanceof BigInt64Array || numbers instanceof BigUint64Array;
  return isWide && typeof number.max === "number" ? Float64Array.from(numbers, Number) : numbers;
}

/** @param {number} address @param {number} count @param {boolean} areBig */
function idsAt(address, count, areBig) {
  if (areBig) return new BigUint64Array(core.bytes.buffer, address, count).slice();
  const halves = new Uint32Array(core.bytes.buffer, address, 2 * count);
  const ids = new Float64Array(count);
  for (let i = 0; i < count; i++) ids[i] = halves[2 * i] + halves[2 * i + 1] * 2 ** 32;
  if (ids[count - 1] > Number.MAX_SAFE_INTEGER)
    throw new QpackError("an id is too large for a number; give the receiver bigIds: true");
  return ids;
}

/** @implements {ReceiverType} */
class Receiver {
  #kinds;
  #address;
  #release;
  #reliable;
  #bigIds;

  /** @param {Schema[]} kinds @param {Uint8Array} description @param {Options} options */
  constructor(kinds, description, { reliable = false, maxEntities = 65536, bigIds = false }) {
    if (!Number.isInteger(maxEntities) || maxEntities < 1 || maxEntities > 2 ** 24)
      throw new EncodeError("maxEntities must be a whole number from 1 to 16,777,216");
    const size = 4 * kinds.length;
    const list = pass(description, size);
    kinds.forEach((kind, i) => core.view.setInt32(list + 4 * i, kind.address, true));
    const address = call.qpack_host_receiver(
      list,
      kinds.length,
      list + size,
      description.length,
      Number(reliable),
      maxEntities,
    );
    if (!address) throw new QpackError("there is no memory for a receiver");
    this.#release = core.own(this, call.qpack_host_receiver_free.bind(null, address));
    this.#address = address;
    this.#kinds = kinds;
    this.#reliable = reliable;
    this.#bigIds = bigIds;
  }

  get #open() {
    if (!this.#address) throw new QpackError("the receiver is closed");
    return this.#address;
  }

  close() {
    this.#address = 0;
    this.#release();
  }

  get tick() {
    const tick = call.qpack_host_tick(this.#open);
    return tick < 0 ? null : tick;
  }

  /** @param {unknown} datagram */
  receive(datagram) {
    const bytes = asBytes(datagram, "a datagram");
    const status = call.qpack_host_receive(this.#open, pass(bytes), 0, bytes.length);
    if (!status || status === STALE) return !status;
    const code = STATUSES[status];
    throw new DecodeError(`the datagram ${FAULTS[code] ?? `is refused: ${code}`}`, code);
  }

  ack() {
    if (this.#reliable) throw new EncodeError("a reliable link has no acks");
    const address = core.scratch(80);
    const size = call.qpack_host_ack(this.#open, address, 0);
    return core.bytes.slice(address, address + size);
  }

  /** @param {(root: Field, kind: number, most: number) => object} make @returns {any} */
  #byKind(make) {
    const entries = this.#kinds.map(({ name, root }, kind) => [
      name,
      make(root, kind, call.qpack_host_most(this.#open, kind)),
    ]);
    return Object.fromEntries(entries);
  }

  state() {
    return this.sample(Infinity);
  }

  /** @param {number} time */
  sample(time) {
    asNumber(time, "a render time");
    return this.#byKind((root, kind, most) => {
      const size = (most + 1) * root.size;
      const ids = core.scratch(8 * (most + 1) + 2 * size);
      const records = ids + 8 * (most + 1);
      const count = call.qpack_host_sample(this.#open, kind, time, ids, records);
      const columns = column(root, records, root.size, count, records + size);
      return { ids: idsAt(ids, count, this.#bigIds), ...columns };
    });
  }

  /** @param {number} start @param {number} end */
  changes(start, end) {
    asNumber(start, "start");
    asNumber(end, "end");
    return this.#byKind((_, kind, most) => {
      const address = core.scratch(9 * most);
      const count = call.qpack_host_changes(
        this.#open,
        kind,
        start,
        end,
        address,
        address + 8 * most,
      );
      const ids = [...idsAt(address, count, this.#bigIds)];
      const flags = core.bytes.subarray(address + 8 * most);
      const [spawned, removed, jumped, fleeting] = [1, 2, 4, 8].map((bit) =>
        ids.filter((_, i) => flags[i] & bit),
      );
      return { spawned, removed, jumped, fleeting };
    });
  }
}

/** @param {string} name @param {Schema[]} kinds @param {string} hex */
export function world(name, kinds, hex) {
  const description = fromHex(hex);
  return {
    name,
    Receiver: class extends Receiver {
      /** @param {Options} options */
      constructor(options = {}) {
        super(kinds, description, asOptions(options, "reliable", "maxEntities", "bigIds"));
      }
    },
  };
}

/** @param {unknown} value @param {string} what */
function finite(value, what) {
  if (!Number.isFinite(value)) throw new EncodeError(`${what} must be a finite number`);
  return Number(value);
}

/** @implements {ClockType} */
export class RenderClock {
  #address;

  /** @param {number} rate @param {{margin?: number}} options */
  constructor(rate, options = {}) {
    const { margin = 1 } = asOptions(options, "margin");
    if (finite(rate, "rate") <= 0 || finite(margin, "margin") < 0)
      throw new EncodeError("rate must be positive, and margin not negative");
    this.#address = call.qpack_host_clock(rate, margin);
    if (!this.#address) throw new QpackError("there is no memory for a clock");
    core.own(this, call.qpack_host_free.bind(null, this.#address));
  }

  /** @param {number | null} tick */
  observe(tick, now = performance.now() / 1000) {
    if (tick !== null)
      call.qpack_host_clock_observe(this.#address, finite(tick, "tick"), finite(now, "now"));
  }

  time(now = performance.now() / 1000) {
    return call.qpack_host_clock_time(this.#address, finite(now, "now"));
  }
}
