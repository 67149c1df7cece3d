// JavaScript's values to and from the core's memory, as export/description.py lays it out.
import { EncodeError, asBytes, brief, utf8 } from "./core.js";

/** @typedef {import("./netcode-types.js").Field} Field */
/** @typedef {import("./netcode-types.js").Storage} Storage */

const encoder = new TextEncoder();
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Each has its array, and the end of the names of its DataView's methods. */
export const STORAGES = /** @type {const} */ ({
  I8: [Int8Array, "Int8"],
  I16: [Int16Array, "Int16"],
  I32: [Int32Array, "Int32"],
  I64: [BigInt64Array, "BigInt64"],
  U8: [Uint8Array, "Uint8"],
  U16: [Uint16Array, "Uint16"],
  U32: [Uint32Array, "Uint32"],
  U64: [BigUint64Array, "BigUint64"],
  F64: [Float64Array, "Float64"],
});

/** @param {DataView} view @param {Storage} storage @param {number} at @returns {number | bigint} */
function load(view, storage, at) {
  return view[`get${STORAGES[storage][1]}`](at, true);
}

/** @param {DataView} view @param {Storage} storage @param {number} at @param {number | bigint} value */
function store(view, storage, at, value) {
  if (storage === "I64" || storage === "U64") view.setBigUint64(at, BigInt(value), true);
  else view[`set${STORAGES[storage][1]}`](at, Number(value), true);
}

/** @param {string} path @param {Field} field @param {unknown} value @returns {never} */
export function refuse(path, field, value) {
  throw new EncodeError(`${path} must be ${field.allowed}, not ${brief(value)}`);
}

/** Takes an array, or an object such as a THREE.Vector3. @param {any} value @param {string} axes */
export function components(value, axes) {
  if (typeof value !== "object" || !value) return undefined;
  const isNamed = "x" in value && !(axes.length < 4 && "xyzw"[axes.length] in value);
  const parts = isNamed ? Array.from(axes, (axis) => value[axis]) : Array.from(value);
  const fits = parts.length === axes.length && parts.every((part) => typeof part === "number");
  return fits ? /** @type {number[]} */ (parts) : undefined;
}

/** Undefined if the field does not allow it. @param {Field} field @param {any} value */
function wholeNumber(field, value) {
  if (field.type === "enum") value = field.names.includes(value) ? field.names.indexOf(value) : NaN;
  if (field.type === "bool" && typeof value === "boolean") value = Number(value);
  const isWhole = Number.isSafeInteger(value) || typeof value === "bigint";
  if (isWhole && value >= field.min && value <= field.max) return value;
  if (isWhole && field.clamp) return value < field.min ? field.min : field.max;
  return undefined;
}

/** @param {Field} field @param {any} value @param {DataView} view @param {number} at @param {string} path */
function writeFields(field, value, view, at, path) {
  if (typeof value !== "object" || !value || Array.isArray(value)) refuse(path, field, value);
  if (Object.getPrototypeOf(value) === Object.prototype) {
    const extra = Object.keys(value).find((key) => !field.names.includes(key));
    if (extra !== undefined) throw new EncodeError(`${path} has no field ${brief(extra)}`);
  }
  field.children.forEach((child, i) => {
    const name = field.names[i];
    const isGiven = value[name] !== undefined && (Object.hasOwn(value, name) || !(name in {}));
    if (!isGiven && child.default === undefined)
      throw new EncodeError(`${path}.${name} is missing`);
    write(child, isGiven ? value[name] : child.default, view, at + child.offset, `${path}.${name}`);
  });
}

/**
 * Checks what the core cannot: types, lengths, and integers that their storage would wrap.
 * @param {Field} field @param {any} value @param {DataView} view @param {number} at @param {string} path
 */
export function write(field, value, view, at, path) {
  const [item] = field.children;
  switch (field.type) {
    case "schema":
      return writeFields(field, value, view, at, path);
    case "real":
      return view.setFloat64(
        at,
        typeof value === "number" ? value : refuse(path, field, value),
        true,
      );
    case "vector":
    case "rotation": {
      const parts = components(value, field.axes) ?? refuse(path, field, value);
      return parts.forEach((part, i) => view.setFloat64(at + 8 * i, part, true));
    }
    case "string":
    case "bytes": {
      const isText = field.type === "string";
      if (isText && (typeof value !== "string" || LONE_SURROGATE.test(value)))
        refuse(path, field, value);
      const bytes = isText ? encoder.encode(value) : asBytes(value, path);
      if (bytes.length > field.max) refuse(path, field, value);
      view.setUint32(at, bytes.length, true);
      return new Uint8Array(view.buffer).set(bytes, at + 4);
    }
    case "optional":
      view.setUint8(at, Number(value !== null));
      if (value !== null) write(item, value, view, at + item.offset, path);
      return;
    case "array": {
      const isList = Array.isArray(value) || ArrayBuffer.isView(value);
      const items = /** @type {unknown[]} */ (value);
      if (!isList || !(items.length >= field.min && items.length <= field.max))
        refuse(path, field, value);
      if (!field.min) view.setUint32(at, items.length, true);
      for (let i = 0; i < items.length; i++)
        write(item, items[i], view, at + item.offset + i * item.size, `${path}[${i}]`);
      return;
    }
    default:
      return store(
        view,
        field.storage,
        at,
        wholeNumber(field, value) ?? refuse(path, field, value),
      );
  }
}

/** @param {Field} field @param {DataView} view @param {number} at @returns {unknown} */
export function read(field, view, at) {
  const [item] = field.children;
  switch (field.type) {
    case "schema":
      return Object.fromEntries(
        field.children.map((own, i) => [field.names[i], read(own, view, at + own.offset)]),
      );
    case "real":
      return view.getFloat64(at, true);
    case "vector":
    case "rotation":
      return Array.from(field.axes, (_, i) => view.getFloat64(at + 8 * i, true));
    case "string":
    case "bytes": {
      const bytes = new Uint8Array(view.buffer, at + 4, view.getUint32(at, true));
      return field.type === "string" ? utf8.decode(bytes) : bytes.slice();
    }
    case "optional":
      return view.getUint8(at) ? read(item, view, at + item.offset) : null;
    case "array": {
      const length = Number(field.min) || view.getUint32(at, true);
      return Array.from({ length }, (_, i) => read(item, view, at + item.offset + i * item.size));
    }
    case "bool":
      return view.getUint8(at) !== 0;
    case "enum":
      return field.names[Number(load(view, field.storage, at))];
    default:
      return (typeof field.max === "bigint" ? BigInt : Number)(load(view, field.storage, at));
  }
}

/**
 * Follows the core's trail to a field, and to its value if the record's is given.
 * @param {Field} field @param {string} path @param {number[]} trail @param {any} [value]
 */
export function follow(field, path, trail, value) {
  for (const step of trail) {
    const axis = field.axes[step];
    if (field.type === "schema")
      [path, value] = [`${path}.${field.names[step]}`, value?.[field.names[step]]];
    if (field.type === "vector")
      [path, value] = [`${path}.${axis}`, value?.[axis] ?? value?.[step]];
    if (field.type === "array") [path, value] = [`${path}[${step}]`, value?.[step]];
    field = field.children[step] ?? field.children[0];
  }
  return { field, path, value };
}

/** Fills in what a generated table leaves out. @param {Partial<Field>} given @returns {Field} */
export function field(given) {
  const usual = { storage: "F64", offset: 0, min: 0, max: 0, axes: "", names: [], children: [] };
  return /** @type {Field} */ ({ ...usual, ...given });
}
