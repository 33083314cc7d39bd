import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const PAGE = fileURLToPath(new URL("../page", import.meta.url));

export const DESKTOP = { width: 1440, height: 900 };
export const PHONE = { width: 360, height: 740 };

export function launch() {
  const onPath = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("no chromium on PATH; install it, or give its path in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/**
 * With PAGE_FROM_DISK set, the page's files replace the embedded ones, so an edit needs no build.
 * @param {import("playwright-core").Page} page
 */
async function serveFromDisk(page) {
  await page.route(/\/(ui\/[\w-]+\.(js|css|svg))?$/, (route) => {
    const name = new URL(route.request().url()).pathname.replace(/^\/(ui\/)?/, "") || "index.html";
    const headers = { "content-security-policy": "default-src 'self'; frame-ancestors 'none'" };
    return route.fulfill({ path: join(PAGE, name), headers });
  });
}

/**
 * Opens a tab, and notes each error in its console and each request to another origin.
 * @param {import("playwright-core").Browser} browser
 * @param {string} url
 * @param {import("playwright-core").BrowserContextOptions} options
 */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: DESKTOP, ...options });
  page.setDefaultTimeout(20_000);
  /** @type {string[]} */
  const problems = [];
  page.on("pageerror", (error) => problems.push(String(error.stack)));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) problems.push(`a request for ${request.url()}`);
  });
  if (process.env.PAGE_FROM_DISK) await serveFromDisk(page);
  await page.goto(url);
  return { page, problems };
}
