// Answers the requests of tests/export with the exported JavaScript. test_javascript.py writes
// plan.json, which has the schemas' shapes, beside the exports.
import { readFileSync } from "node:fs";

const folder = process.argv[2];
const plan = JSON.parse(readFileSync(`${folder}/plan.json`, "utf8"));
const units = await Promise.all(plan.units.map((name) => import(`${folder}/${name}.js`)));
const player = await import(`${folder}/qpack-player.js`);
const view = new DataView(new ArrayBuffer(8));

let words;
const whole = () => BigInt(`0x${words.next().value}`);
const count = () => Number(whole());
const several = (length, make) => Array.from({ length }, make);
const real = () => (view.setBigUint64(0, whole()), view.getFloat64(0));
const bytes = () => Uint8Array.from(several(count(), count));
const hex = (number) => ` ${BigInt.asUintN(64, BigInt(number)).toString(16)}`;
const bits = (number) => (view.setFloat64(0, number), hex(view.getBigUint64(0)));
const shown = (data) => ` =${Buffer.from(data).toString("hex")}`;
const joined = (items, show) => Array.from(items, show).join("");

function valueOf(shape) {
  switch (shape.type) {
    case "Schema":
      return Object.fromEntries(shape.fields.map(([name, own]) => [name, valueOf(own)]));
    case "Optional":
      return count() ? valueOf(shape.item) : null;
    case "Array":
      return several(count(), () => valueOf(shape.item));
    case "String":
      return Buffer.from(bytes()).toString();
    case "Bytes":
      return bytes();
    case "Enum":
      return shape.names[count()];
    case "Bool":
      return count() === 1;
    case "Int":
      return shape.signed ? BigInt.asIntN(64, whole()) : whole();
    case "Rotation":
      return { x: real(), y: real(), z: real(), w: real() };
    default:
      return shape.width > 1 ? several(shape.width, real) : real();
  }
}

function numbersOf(shape, value) {
  switch (shape.type) {
    case "Schema":
      return joined(shape.fields, ([name, own]) => numbersOf(own, value[name]));
    case "Optional":
      return value === null ? " 0" : ` 1${numbersOf(shape.item, value)}`;
    case "Array":
      return hex(value.length) + joined(value, (item) => numbersOf(shape.item, item));
    case "String":
    case "Bytes":
      return hex(Buffer.from(value).length) + joined(Buffer.from(value), hex);
    case "Enum":
      return hex(shape.names.indexOf(value));
    case "Bool":
    case "Int":
      return hex(value);
    case "Rotation":
      return joined([0, 1, 2, 3], (i) => bits(value[(i + shape.scalarFirst) % 4]));
    default:
      return shape.width > 1 ? joined(value, bits) : bits(value);
  }
}

/** Takes the next value of a field out of a typed array. */
function taken(shape, numbers) {
  if (shape.type === "Array") return several(shape.length, () => taken(shape.item, numbers));
  if (shape.width > 1) return several(shape.width, () => numbers.next().value);
  return shape.type === "Enum" ? shape.names[numbers.next().value] : numbers.next().value;
}

function rowsOf(shape, column, length) {
  if (Array.isArray(column)) return column;
  if (shape.type !== "Schema") {
    const numbers = column.values();
    return several(length, () => taken(shape, numbers));
  }
  const own = shape.fields.map(([name, field]) => [name, rowsOf(field, column[name], length)]);
  return several(length, (_, i) => Object.fromEntries(own.map(([name, rows]) => [name, rows[i]])));
}

/** Returns what an action gives, or what `otherwise` makes of one of qpack's own errors. */
function trying(action, otherwise = () => "refused") {
  try {
    return action();
  } catch (error) {
    if (!["EncodeError", "DecodeError"].includes(error.name)) throw error;
    return otherwise(error);
  }
}

function onSchema(verb, { unit, name, shape }) {
  const schema = units[unit][name];
  if (verb === "e" || verb === "E") {
    const encode = verb === "e" ? "encode" : "encodePacket";
    return trying(() => `ok${shown(schema[encode](valueOf(shape)))}`);
  }
  if (verb === "d" || verb === "D") {
    const decode = verb === "d" ? "decode" : "decodePacket";
    const ok = () => `ok${numbersOf(shape, schema[decode](bytes()))}`;
    return trying(ok, ({ code, bit }) => code + hex(bit));
  }
  const codec = new units[unit].RotationCodec(shape.fields[0][1].format);
  return trying(() => {
    const code = verb === "r" ? codec.encode(several(4, real)) : whole();
    return `ok${hex(code)}${joined(codec.decode(code), bits)}`;
  });
}

let receiver, reliable;

function onWorld(verb, { unit, name, kinds }) {
  if (verb === "W") {
    reliable = count() === 1;
    receiver = new units[unit][name].Receiver({ reliable, bigIds: true });
    return "";
  }
  if (verb === "R") {
    const result = trying(() => (receiver.receive(bytes()) ? "applied" : "ignored"));
    return result + (reliable ? "" : shown(receiver.ack()));
  }
  const found = verb === "S" ? receiver.sample(real()) : receiver.changes(real(), real());
  return joined(kinds, ([kind, shape]) => {
    if (verb === "S") {
      const { ids } = found[kind];
      const rows = rowsOf(shape, found[kind], ids.length);
      return joined(ids, (id, i) => hex(id) + numbersOf(shape, rows[i])) + hex(ids.length);
    }
    const lists = Object.values(found[kind]);
    const flags = (id) => lists.reduce((sum, ids, bit) => sum + (ids.includes(id) << bit), 0);
    const all = [...new Set(lists.flat())].sort((a, b) => Number(a - b));
    return joined(all, (id) => hex(id) + hex(flags(id)));
  });
}

function played() {
  const [data, times] = [bytes(), several(count(), real)];
  const file = new player.QpkFile(data);
  const clips = joined(file.clips, ({ name, start, end }, number) => {
    const own = file.player(number);
    const tracks = own.tracks();
    const pose = own.sample(0);
    const joints = joined(
      own.joints,
      (j) => shown(j.name) + hex(j.parent + 1) + hex(j.weightCount),
    );
    if (tracks.some((track) => track.times.some((time) => time < start || time > end)))
      throw Error();
    const poses = joined(times, (time) => {
      const arrays = [...Object.values(own.sample(time, pose)), own.matrices(pose)];
      return joined(arrays, (array) => joined(array, bits));
    });
    return shown(name) + bits(start) + bits(end) + joints + poses;
  });
  return `${clips} ok`;
}

function answer(line) {
  words = line.split(" ").values();
  const verb = words.next().value;
  if (verb === "P") return trying(played);
  return "WRSC".includes(verb)
    ? onWorld(verb, plan.worlds[count()])
    : onSchema(verb, plan.schemas[count()]);
}

console.log(readFileSync(0, "utf8").split("\n").map(answer).join("\n"));
