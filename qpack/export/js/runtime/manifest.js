// The handshake: reads a peer's manifest, which is MessagePack, and says how it differs from ours.
import { DecodeError, asBytes, utf8 } from "./core.js";

const NAME = '(?:[A-Za-z0-9_-]+|"[^"\\n]*")';
const HEADING = new RegExp(`^schema (${NAME}) [0-9]+$`);
const LINE = new RegExp(`^(${NAME}(?:\\.${NAME}|\\[\\]|\\?)*): (.+)$`, "s");
const KEYS = ["qpack", "checksum", "schemas", "worlds"];

const malformed = () => new DecodeError("this is not a sound qpack manifest", "malformed");

/** @param {unknown} holds @returns {asserts holds} */
function check(holds) {
  if (!holds) throw malformed();
}

/**
 * A map becomes {entries}, text {text} as bytes, and whatever a manifest has no use for null.
 * @param {Uint8Array} bytes
 */
function unpack(bytes) {
  let at = 0;
  const take = (/** @type {number} */ size) => {
    check(at + size <= bytes.length);
    return bytes.subarray(at, (at += size));
  };
  const number = (/** @type {number} */ size) =>
    take(size).reduce((high, low) => high * 256 + low, 0);
  const list = (/** @type {number} */ length, /** @type {number} */ depth) => {
    check(depth < 512 && at + length <= bytes.length);
    return Array.from({ length }, () => next(depth + 1));
  };
  /** @param {number} depth @returns {any} */
  function next(depth) {
    const tag = number(1);
    if (tag < 0x80) return tag;
    if (tag < 0x90) return { entries: list(2 * (tag & 15), depth) };
    if (tag < 0xa0) return list(tag & 15, depth);
    if (tag < 0xc0) return { text: take(tag & 31) };
    if (tag === 0xc2 || tag === 0xc3) return tag === 0xc3;
    if (tag >= 0xcc && tag <= 0xd3) {
      const isNegative = tag >= 0xd0 && bytes[at] > 127;
      const value = number(1 << (tag % 4));
      return isNegative ? null : value;
    }
    if (tag >= 0xd9 && tag <= 0xdb) return { text: take(number(1 << (tag - 0xd9))) };
    if (tag === 0xdc || tag === 0xdd) return list(number(2 << (tag % 2)), depth);
    if (tag === 0xde || tag === 0xdf) return { entries: list(2 * number(2 << (tag % 2)), depth) };
    check(tag !== 0xc1);
    if (tag >= 0xc4 && tag <= 0xc9) take(number(1 << ((tag - 0xc4) % 3)) + Number(tag >= 0xc7));
    if (tag === 0xca || tag === 0xcb) take(4 << (tag % 2));
    if (tag >= 0xd4 && tag <= 0xd8) take(1 + (1 << (tag - 0xd4)));
    return null;
  }
  const value = next(0);
  check(at === bytes.length);
  return value;
}

/** @param {any} value */
function textOf(value) {
  check(value?.text);
  try {
    return utf8.decode(value.text);
  } catch {
    throw malformed();
  }
}

/**
 * Notes a canonical form's lines, and returns the schema's name.
 * @param {Map<string, string>} facts @param {string} place @param {unknown} form
 */
function addForm(facts, place, form) {
  const [heading, ...lines] = textOf(form).split("\n");
  const name = HEADING.exec(heading)?.[1];
  check(name && lines.pop() === "");
  const paths = lines.map((line) => {
    const [, path, text] = LINE.exec(line) ?? [];
    check(path && !facts.has(`${place} ${name}.${path}`));
    facts.set(`${place} ${name}.${path}`, text);
    return path;
  });
  check(!facts.has(`${place} ${name}`));
  facts.set(`${place} ${name}`, `${heading} with ${paths.join(", ")}`);
  return name;
}

/** Returns all that a manifest says, by place. @param {Uint8Array} bytes */
function factsOf(bytes) {
  const entries = bytes.length <= 2 ** 24 && unpack(bytes)?.entries;
  const content = new Map();
  check(entries);
  for (let i = 0; i < entries.length; i += 2) {
    const key = textOf(entries[i]);
    check(!KEYS.includes(key) || !content.has(key));
    content.set(key, entries[i + 1]);
  }
  const [format, checksum, schemas, worlds = []] = KEYS.map((key) => content.get(key));
  check(
    format === 1 &&
      typeof checksum === "boolean" &&
      schemas?.length <= 65536 &&
      worlds?.length <= 4096,
  );
  const facts = new Map([["packets", checksum ? "a checksum" : "no checksum"]]);
  for (const entry of schemas) {
    check(entry?.length === 2 && typeof entry[0] === "number" && entry[0] < 2 ** 28);
    const place = `id ${entry[0]}`;
    check(!facts.has(place));
    facts.set(place, addForm(facts, place, entry[1]));
  }
  for (const entry of worlds) {
    check(entry?.length === 2 && entry[1]?.length >= 1 && entry[1].length <= 64);
    const place = `world ${JSON.stringify(textOf(entry[0]))}`;
    check(!facts.has(place));
    facts.set(
      place,
      entry[1].map((/** @type {unknown} */ form) => addForm(facts, place, form)).join(", "),
    );
  }
  return facts;
}

/** Returns a function that lists how a manifest differs from this one. @param {Uint8Array} manifest */
export function comparer(manifest) {
  const ours = factsOf(manifest);
  return (/** @type {unknown} */ data) => {
    const theirs = factsOf(asBytes(data, "a manifest"));
    return [...new Set([...ours.keys(), ...theirs.keys()])]
      .filter((place) => ours.get(place) !== theirs.get(place))
      .map(
        (place) =>
          `${place}: we have ${ours.get(place) ?? "nothing"}; they have ${theirs.get(place) ?? "nothing"}`,
      );
  };
}
