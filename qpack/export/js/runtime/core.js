// The core as WebAssembly: its memory, and the errors that come of its statuses.

export class QpackError extends Error {
  name = "QpackError";
}

/** The caller's bad value. */
export class EncodeError extends QpackError {
  name = "EncodeError";
}

/** Bad bytes. */
export class DecodeError extends QpackError {
  name = "DecodeError";

  /** @param {string} message @param {string} code @param {string} [path] @param {number} [bit] */
  constructor(message, code, path, bit) {
    super(message);
    this.code = code;
    this.path = path;
    this.bit = bit;
  }
}

// In the order of core/base/status.h.
export const STATUSES = (
  "ok unknown-id wrong-length bad-checksum bad-padding out-of-range bad-rotation bad-utf8 stale " +
  "malformed no-baseline no-room out-of-order not-qpk other-version"
).split(" ");

export const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Shows a value in a message. @param {unknown} value */
export function brief(value) {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 40));
  if (Array.isArray(value))
    return value.length > 4 ? `an array of ${value.length}` : `[${value.map(String)}]`.slice(0, 80);
  return typeof value === "object" && value ? "an object" : String(value).slice(0, 40);
}

/** @param {unknown} data @param {string} what */
export function asBytes(data, what) {
  if (data instanceof Uint8Array) return data;
  // The numbers of a wider array are not bytes, whatever its memory holds.
  if (ArrayBuffer.isView(data) && !(/** @type {Int8Array} */ (data).BYTES_PER_ELEMENT > 1))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  const hint =
    typeof Blob === "function" && data instanceof Blob ? ', so set binaryType = "arraybuffer"' : "";
  throw new EncodeError(
    `${what} must be a Uint8Array or an ArrayBuffer, not ${brief(data)}${hint}`,
  );
}

/** @param {unknown} value @param {string} what */
export function asNumber(value, what) {
  if (typeof value === "number" && !Number.isNaN(value)) return value;
  throw new EncodeError(`${what} must be a number, not ${brief(value)}`);
}

/** @template T @param {T} options @param {string[]} names */
export function asOptions(options, ...names) {
  const isObject = typeof options === "object" && options;
  if (isObject && Object.keys(options).every((key) => names.includes(key))) return options;
  throw new EncodeError(`the options must be an object with any of ${names.join(", ")}`);
}

/** @param {string} hex */
export function fromHex(hex) {
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

export class Core {
  #memory;
  #bytes;
  #allocate;
  #free;
  #scratch = 0;
  #room = 0;
  /** Frees what an object held, once it is garbage. @type {FinalizationRegistry<() => void>} */
  #owners = new FinalizationRegistry((release) => release());

  /** @param {string} text as bundle.py writes it @param {string} prefix of its functions */
  constructor(text, prefix) {
    const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i) - 35);
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes));
    this.call = /** @type {Record<string, (...numbers: number[]) => number>} */ (exports);
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#bytes = new Uint8Array(this.#memory.buffer);
    this.#allocate = this.call[`${prefix}_allocate`];
    this.#free = this.call[`${prefix}_free`];
  }

  /** All of its memory. Any call may make that grow, which empties the old views. */
  get bytes() {
    if (!this.#bytes.length) this.#bytes = new Uint8Array(this.#memory.buffer);
    return this.#bytes;
  }

  get view() {
    return new DataView(this.bytes.buffer);
  }

  /** @param {number} size */
  allocate(size) {
    const address = size < 2 ** 31 && this.#allocate(size || 1);
    if (!address) throw new QpackError(`there is no memory for ${size} bytes`);
    return address;
  }

  /** The address of memory that lasts until this is next called. @param {number} size */
  scratch(size) {
    if (size > this.#room || !this.#scratch) {
      const room = size < 2 ** 20 ? 2 * size : size;
      const address = this.allocate(room);
      this.#free(this.#scratch);
      [this.#scratch, this.#room] = [address, room];
    }
    return this.#scratch;
  }

  /**
   * Returns a function that releases at once, in place of the collector.
   * @param {object} owner @param {() => void} release which must not refer to the owner
   */
  own(owner, release) {
    this.#owners.register(owner, release, release);
    return () => void (this.#owners.unregister(release) && release());
  }
}
