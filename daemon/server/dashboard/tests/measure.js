// Prints how long frames take while the page shows 10,000 sensors in 10 ms slots. It asserts nothing.

import { launch, openPage } from "./browser.js";
import { Daemon } from "./daemon.js";

const SECONDS = 20;

/** @param {number} seconds */
async function frameIntervals(seconds) {
  const times = [await new Promise(requestAnimationFrame)];
  while (times.at(-1) - times[0] < seconds * 1000) times.push(await new Promise(requestAnimationFrame));
  return times.slice(1).map((time, at) => time - times[at]);
}

const daemon = new Daemon();
const browser = await launch();
try {
  await daemon.start();
  await daemon.apply("valley", await daemon.manySensors(10_000), "--slot", "10ms");
  const { page } = await openPage(browser, `${daemon.url}#schedule=valley`);
  await page.getByRole("img", { name: /^10,000 sensors/ }).waitFor();
  const intervals = (await page.evaluate(frameIntervals, SECONDS)).sort((a, b) => a - b);
  const at = (/** @type {number} */ share) => intervals[Math.floor(share * (intervals.length - 1))].toFixed(1);
  console.log(`${intervals.length} frames in ${SECONDS} s, with ${await page.locator("*").count()} elements`);
  console.log(`ms between frames: median ${at(0.5)}, 99th percentile ${at(0.99)}, longest ${at(1)}`);
} finally {
  await browser.close();
  await daemon.remove();
}
