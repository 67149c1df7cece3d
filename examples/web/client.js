// Draws the arena between the server's sends, and sends the controls back as packets.
import * as game from "./generated/game.js";

const RATE = 60; // the server's ticks a second
const WALL = 21; // metres from the middle to the edge of the canvas

const canvas = document.querySelector("canvas");
const context = canvas.getContext("2d");
const show = (id, text) => (document.getElementById(id).textContent = text);

const receiver = new game.arena.Receiver({ reliable: true });
const clock = new game.RenderClock(RATE);
const socket = new WebSocket(`ws://${location.host}/play`);
socket.binaryType = "arraybuffer";

let received = 0;
let lastCount;

// Once a second, the server says how much JSON it would have sent so far.
function compare(json) {
  if (lastCount) {
    show("qpack", (received - lastCount.received).toLocaleString("en"));
    show("json", (json - lastCount.json).toLocaleString("en"));
  }
  lastCount = { received, json };
}

socket.onopen = () => {
  socket.send(game.manifest);
  show("status", "20 sends a second");
};
socket.onclose = ({ reason }) => show("status", `Disconnected. ${reason}`);
socket.onmessage = ({ data }) => {
  if (typeof data === "string") return compare(Number(data));
  received += data.byteLength;
  receiver.receive(data);
  clock.observe(receiver.tick);
};

const keys = new Set();
const pointer = { x: 0, y: 0, isDown: false };
onkeydown = ({ code }) => keys.add(code);
onkeyup = ({ code }) => keys.delete(code);
onblur = () => keys.clear();
onpointermove =
  onpointerdown =
  onpointerup =
    ({ clientX, clientY, buttons }) => {
      const { left, top, width } = canvas.getBoundingClientRect();
      pointer.x = ((clientX - left) / width - 0.5) * 2 * WALL;
      pointer.y = ((clientY - top) / width - 0.5) * 2 * WALL;
      pointer.isDown = buttons > 0;
    };

let inputs = 0;

function sendInput(x, y) {
  const move = [keys.has("KeyD") - keys.has("KeyA"), keys.has("KeyS") - keys.has("KeyW")];
  const aim = Math.atan2(pointer.y - y, pointer.x - x);
  const input = { number: inputs++, name: "you", move, aim, fire: pointer.isDown };
  socket.send(game.input.encodePacket(input));
}

function disc(x, y, radius, colour) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fillStyle = colour;
  context.fill();
}

function drawPlayer(player, i, isMe) {
  const [x, y] = player.position.subarray(2 * i);
  const colour = isMe ? "#e69f00" : "#56b4e9";
  disc(x, y, 0.6, colour);
  disc(x + 0.8 * Math.cos(player.aim[i]), y + 0.8 * Math.sin(player.aim[i]), 0.2, colour);
  context.fillRect(x - 0.6, y + 1.1, 1.2 * player.health[i], 0.15);
  context.fillText(player.name[i], x, y - 1.15);
}

let drawn = -1;
const respawns = new Map(); // by id, when it was

function frame(now) {
  requestAnimationFrame(frame);
  const time = clock.time(now / 1000);
  for (const id of receiver.changes(drawn, time).player.jumped) respawns.set(id, now);
  drawn = time;
  const { player, shot, loadout } = receiver.sample(time);

  const scale = canvas.width / (2 * WALL);
  context.reset();
  context.setTransform(scale, 0, 0, scale, canvas.width / 2, canvas.height / 2);
  context.font = "0.7px system-ui";
  context.textAlign = "center";
  const me = player.ids.indexOf(loadout.ids[0]);
  player.ids.forEach((id, i) => {
    const age = (now - respawns.get(id)) / 400;
    if (age < 1) disc(player.position[2 * i], player.position[2 * i + 1], 2.5 * (1 - age), "#fff3");
    drawPlayer(player, i, i === me);
  });
  shot.ids.forEach((_, i) => disc(shot.position[2 * i], shot.position[2 * i + 1], 0.15, "#fff"));

  if (me < 0 || socket.readyState !== WebSocket.OPEN) return;
  const [x, y] = player.position.subarray(2 * me);
  show("position", `${x.toFixed(2)}, ${y.toFixed(2)}`);
  show("ammo", loadout.ammo[0]);
  sendInput(x, y);
}

requestAnimationFrame(frame);
