// Drives Chromium for test_browser.py, and prints what the page showed, as JSON.
import { chromium } from "playwright-core";

const [executablePath, script, address, picture] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath });
const page = await browser.newPage({ viewport: { width: 1000, height: 660 } });
const found = { errors: [], requests: [] };
page.on("pageerror", (error) => found.errors.push(String(error)));
page.on("console", (line) => line.type() === "error" && found.errors.push(line.text()));
page.on("request", (request) => found.requests.push(request.url()));
await page.goto(address);

const text = (id) => page.locator(`#${id}`).textContent();
const frames = (count) =>
  page.evaluate(async (left) => {
    while (left--) await new Promise(requestAnimationFrame);
  }, count);

/** How many of a canvas's pixels have each figure's colour, and where those of the first are. */
async function seen(selector) {
  await frames(2);
  return page.locator(selector).evaluate((canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const counts = { blue: 0, orange: 0, places: 0 };
    for (let i = 0; i < data.length; i += 4) {
      if (data[i] === 0x56 && data[i + 2] === 0xe9)
        [counts.blue, counts.places] = [counts.blue + 1, counts.places + i];
      if (data[i] === 0xe6 && data[i + 2] === 0) counts.orange++;
    }
    return counts;
  });
}

const scripts = {
  async viewer() {
    await page.waitForFunction(() => parseFloat(document.getElementById("time").textContent) > 0);
    found.title = await text("title");
    found.clips = await page.locator("#clip option").allTextContents();
    await page.locator("#scrub").fill("0.5");
    found.scrubbed = await seen("#stage");
    found.time = await text("time");
    await page.screenshot({ path: picture });
    found.paused = await seen("#stage");
    found.chart = await page.locator("#chart").getAttribute("aria-label");
    await page.mouse.move(400, 200);
    await page.mouse.down();
    await page.mouse.move(520, 230);
    await page.mouse.up();
    found.orbited = await seen("#stage");
    await page.selectOption("#speed", "0.1");
    const start = Date.now();
    await page.click("#play");
    await frames(30);
    found.speed = (parseFloat(await text("time")) - 0.5) / ((Date.now() - start) / 1000);
    await page.selectOption("#clip", { index: found.clips.length - 1 });
    await frames(2);
    found.lastClip = await text("time");
    found.problem = await text("problem");
  },

  async balls() {
    const count = (balls) => page.locator("#status", { hasText: `${balls} balls` }).waitFor();
    await count(30);
    await page.mouse.click(300, 100);
    await count(31);
    await frames(90);
    found.status = await text("status");
    await page.screenshot({ path: picture, clip: { x: 0, y: 0, width: 616, height: 655 } });
  },

  async robot() {
    const canvas = page.locator("canvas");
    await canvas.waitFor();
    await frames(5);
    found.clips = await page.locator("option").allTextContents();
    const pictures = [];
    for (let i = 0; i < 3; i++) pictures.push(await canvas.screenshot());
    found.moves = pictures.some((own) => !own.equals(pictures[0]));
    await canvas.screenshot({ path: picture });
  },

  async arena() {
    await page.waitForFunction(() => /\d/.test(document.getElementById("json").textContent));
    const [x] = (await text("position")).split(",").map(Number);
    const key = x > 0 ? "a" : "d";
    await page.keyboard.down(key);
    found.path = await page.evaluate(async () => {
      const path = [];
      for (const end = performance.now() + 1500; performance.now() < end;) {
        const now = await new Promise(requestAnimationFrame);
        path.push([now, parseFloat(document.getElementById("position").textContent)]);
      }
      return path;
    });
    await page.keyboard.up(key);
    await page.mouse.move(400, 300);
    await page.mouse.down();
    await page.waitForFunction(() => document.getElementById("ammo").textContent < 6);
    Object.assign(found, await seen("canvas"));
    for (const id of ["qpack", "json"]) found[id] = Number((await text(id)).replaceAll(",", ""));
    await page.screenshot({ path: picture });
    found.inWorker = await page.evaluate(() => {
      const source = `import * as game from "${location.href}generated/game.js";
        onmessage = ({ data }) => postMessage(game.loadout.decode(data));`;
      const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
      const worker = new Worker(url, { type: "module" });
      worker.postMessage(Uint8Array.of(5));
      return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
    });
  },
};

try {
  await scripts[script]();
  console.log(JSON.stringify(found));
} finally {
  await browser.close();
}
