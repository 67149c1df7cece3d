// Joins the page's controls to the stage and the chart.
import { QpkFile } from "../../export/js/runtime/player.js";
import { MARGIN, captionOf, drawChart } from "./chart.js";
import { Figure } from "./figure.js";
import { Stage } from "./stage.js";

/** @param {string} id @returns {any} */
const element = (id) => document.getElementById(id);
/** What page.py gives. */
const data = JSON.parse(element("data").textContent);
const stage = new Stage(element("stage"));
const [file, originalFile] = data.files.map(
  (/** @type {{bytes: string}} */ { bytes }) =>
    new QpkFile(Uint8Array.from(atob(bytes), (c) => c.charCodeAt(0))),
);

/** @type {Figure[]} */
let figures = [];
let [time, length, isPlaying] = [0, 0, true];

/** @param {() => void} action */
function reporting(action) {
  try {
    action();
  } catch (error) {
    Object.assign(element("problem"), { textContent: String(error), hidden: false });
  }
}

function chooseClip() {
  const number = element("clip").selectedIndex;
  const { moving, original, errors } = data.clips[number];
  for (const figure of figures) figure.player.close();
  figures = [];
  element("problem").hidden = true;
  figures.push(new Figure(file.player(number), moving));
  if (original) figures.push(new Figure(originalFile.player(original.number), original.moving));
  const [{ player, isSkeleton, travel }] = figures;
  [time, length] = [0, player.clip.end - player.clip.start];
  element("scrub").max = length;
  element("facts").textContent =
    `${data.files[0].size}; ${moving.length} of ${player.joints.length} joints drawn`;
  element("legend").hidden = !original;
  element("chart").hidden = !errors;
  if (errors) element("chart").ariaLabel = errors.series.map(captionOf).join("; ");
  // A path is usually flattest along the vertical.
  if (!isSkeleton) element("up").value = travel.sides[2] < travel.sides[1] ? 2 : 1;
}

/** @param {boolean} wanted */
function play(wanted) {
  isPlaying = wanted;
  element("play").textContent = wanted ? "Pause" : "Play";
}

/** @param {number} seconds */
function scrubTo(seconds) {
  time = Math.max(0, Math.min(length, seconds));
  play(false);
}

/** @param {number} elapsed in seconds */
function drawFrame(elapsed) {
  if (!figures.length) return;
  if (isPlaying && length) time = (time + elapsed * element("speed").value) % length;
  for (const figure of figures) figure.moveTo(figures[0].player.clip.start + time);
  stage.up = Number(element("up").value);
  stage.draw(figures[0], figures[1]);
  const { errors } = data.clips[element("clip").selectedIndex];
  if (errors) drawChart(element("chart"), errors, time / (length || 1));
  element("scrub").value = time;
  element("time").textContent = `${time.toFixed(2)} / ${length.toFixed(2)} s`;
}

/** @param {number} last @param {number} now in milliseconds */
function loop(last, now) {
  requestAnimationFrame((next) => loop(now, next));
  reporting(() => drawFrame(Math.min(now - last, 250) / 1000));
}

document.title =
  element("title").textContent =
  element("own-name").textContent =
    data.files[0].name;
element("original-name").textContent = data.files[1]?.name;
file.clips.forEach((/** @type {{name: string}} */ { name }, /** @type {number} */ number) =>
  element("clip").add(new Option(name || `clip ${number}`)),
);
const compared = data.clips.findIndex((/** @type {{errors?: object}} */ { errors }) => errors);
element("clip").selectedIndex = Math.max(compared, 0);
element("clip").onchange = () => reporting(chooseClip);
element("play").onclick = () => play(!isPlaying);
element("scrub").oninput = () => scrubTo(element("scrub").valueAsNumber);
element("chart").onpointerdown = element("chart").onpointermove = (
  /** @type {PointerEvent} */ event,
) => {
  const width = element("chart").clientWidth - 2 * MARGIN;
  if (event.buttons) scrubTo(((event.offsetX - MARGIN) / width) * length);
};
document.onkeydown = (event) => {
  if (event.key === " " && event.target === document.body) play(!isPlaying);
};
reporting(chooseClip);
requestAnimationFrame((now) => loop(now, now));
