import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { PHONE, launch, openPage } from "./browser.js";
import { Daemon, field } from "./daemon.js";
import { contest, sensors, sites, street } from "./problems.js";

/** @import { TestContext } from "node:test" */
/** @import { Locator, Page } from "playwright-core" */

let browser;
before(async () => (browser = await launch()));
after(() => browser?.close());

/** @param {TestContext} t */
function ownDaemon(t) {
  const daemon = new Daemon();
  t.after(() => daemon.remove());
  return daemon;
}

/**
 * Runs a scenario in a new tab, which must log no error and reach no other origin. Chromium logs
 * each refused request itself, so a scenario that causes some says which in `expected`.
 * @param {string} url
 * @param {(page: Page) => Promise<void>} scenario
 * @param {{expected?: RegExp} & import("playwright-core").BrowserContextOptions} options
 */
async function visit(url, scenario, { expected, ...options } = {}) {
  const { page, problems } = await openPage(browser, url, options);
  try {
    await scenario(page);
  } finally {
    await page.close();
    assert.deepEqual(problems.filter((problem) => !expected?.test(problem)), []);
  }
}

/** @type {(daemon: Daemon, schedule: string) => string} */
const viewOf = (daemon, schedule) => `${daemon.url}#${new URLSearchParams({ schedule })}`;

/** @type {(page: Page, id: string) => Locator} */
const rowOf = (page, id) => page.locator("tbody tr").filter({ has: page.getByRole("button", { name: id, exact: true }) });

/** @param {Locator} locator Its text or, for a canvas, its picture. */
async function changes(locator) {
  await locator.page().waitForFunction(
    (element) => {
      const state = element.toDataURL?.() ?? element.textContent;
      return (element.firstState ??= state) !== state;
    },
    await locator.elementHandle(),
    { polling: 100 },
  );
}

/**
 * Waits until the panel has the daemon's own explanation of an item.
 * @param {Page} page
 * @param {string} item
 */
async function explains(page, item) {
  await page.waitForFunction((id) => document.querySelector(".why h2").textContent === id, item);
  await page.locator(".why .reasons li, .why .rivals li").first().waitFor();
  assert.equal(new URLSearchParams(new URL(page.url()).hash.slice(1)).get("item"), item);
}

/** @param {Page} page */
const overflow = (page) => page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);

describe("a station with a schedule of each kind", () => {
  const daemon = new Daemon();
  before(async () => {
    await daemon.start();
    await daemon.apply("farm", field("farm"));
    await daemon.apply("tower", field("tower"));
    await daemon.apply("street", street);
  });
  after(() => daemon.remove());

  test("the overview has a live card for each, which leads to its view", () =>
    visit(daemon.url, async (page) => {
      const farm = page.locator(".card", { hasText: "Broadcast · 4 sensors · 100 ms slots" });
      await farm.getByText("Strategy optimize").waitFor();
      await farm.getByRole("img", { name: /^Gap: from/ }).waitFor();
      await changes(farm.locator(".figures"));
      assert.deepEqual(await page.locator(".card h2").allTextContents(), ["farm", "street", "tower"]);
      await farm.click();
      await page.getByRole("heading", { level: 1, name: "farm" }).waitFor();
      await page.goBack();
      await farm.waitFor();
    }));

  test("a broadcast shows its sensors and pages, and a click on a sensor explains it", () =>
    visit(viewOf(daemon, "farm"), async (page) => {
      const picture = page.getByRole("img", { name: /^4 sensors: \d paged, \d listening, \d asleep/ });
      await page.getByRole("img", { name: /[1-9]\d* past, [1-9]\d* committed and [1-9]\d* draft/ }).waitFor();
      await changes(page.locator(".timeline canvas"));
      await changes(rowOf(page, "frost"));
      await page.getByRole("button", { name: "Energy", pressed: false }).first().click();
      await page.locator(".picture .legend", { hasText: /^0 to [1-9]/ }).waitFor();
      await picture.click({ position: { x: 20, y: 20 } });
      await explains(page, "frost");
    }));

  test("a patrol shows its dial, and a click on a site explains it", () =>
    visit(viewOf(daemon, "tower"), async (page) => {
      const dial = page.getByRole("img", { name: /^4 sites round 1 camera/ });
      await changes(dial);
      await changes(rowOf(page, "ridge"));
      const { width, height } = await dial.boundingBox();
      // The ridge is at 95°, a little below due right.
      await dial.click({ position: { x: width / 2 + 130, y: height / 2 + 11 } });
      await explains(page, "ridge");
    }));

  test("a delivery shows its map and downloads, and a click on a client explains it", () =>
    visit(viewOf(daemon, "street"), async (page) => {
      const map = page.getByRole("img", { name: /^2 access points and [23] clients/ });
      await rowOf(page, "far-off").getByText("Expired: out of range").waitFor();
      await changes(map);
      await changes(page.locator(".timeline canvas"));
      await map.click();
      await explains(page, "stray");
    }));

  test("a paused timeline holds still, and a click on an order explains its item", () =>
    visit(viewOf(daemon, "farm"), async (page) => {
      await changes(page.locator(".timeline canvas"));
      await page.getByRole("button", { name: "Pause" }).click();
      await page.getByRole("status").getByText("Paused").waitFor();
      const timeline = page.locator(".timeline canvas");
      await timeline.hover({ position: { x: 500, y: 60 } });
      const [item] = (await page.locator(".timeline .tip").textContent()).split(":");
      await timeline.click({ position: { x: 500, y: 60 } });
      await explains(page, item);
    }));

  test("the keyboard finds and explains an item, and focus outlives updates", () =>
    visit(viewOf(daemon, "farm"), async (page) => {
      const focused = () => page.evaluate(() => document.activeElement.textContent);
      await rowOf(page, "silo").waitFor();
      for (const key of ["/", "s", "ArrowDown", "ArrowDown"]) await page.keyboard.press(key);
      assert.deepEqual(await page.locator("tbody th").allTextContents(), ["frost", "soil", "silo"]);
      await changes(rowOf(page, "soil"));
      assert.equal(await focused(), "soil");
      await page.keyboard.press("Enter");
      await explains(page, "soil");
      await page.keyboard.press("Escape");
      await page.locator(".why:not(.open)").waitFor();
      assert.equal(await focused(), "soil");
      await page.getByRole("button", { name: "sensor", exact: true }).press("Enter");
      assert.deepEqual(await page.locator("tbody th").allTextContents(), ["frost", "silo", "soil"]);
    }, { reducedMotion: "reduce" }));

  test("no view is wider than a phone", () =>
    visit(daemon.url, async (page) => {
      await page.locator(".card").first().waitFor();
      assert.equal(await overflow(page), 0);
      for (const [schedule, item] of [["farm", "frost"], ["tower", "gate"], ["street", "stray"]]) {
        await page.getByRole("navigation").getByRole("link", { name: schedule }).tap();
        await rowOf(page, item).tap();
        await explains(page, item);
        assert.equal(await overflow(page), 0, schedule);
      }
    }, { viewport: PHONE, hasTouch: true, colorScheme: "dark" }));

  // A test cannot cheaply stall a daemon or break its disk, so these faults are added to its answer.
  test("a fallback, an outage, a stall, a failed backup and a store error show in words, the gravest first", () =>
    visit(daemon.url, async (page) => {
      const station = await (await fetch(`${daemon.url}ui/station`)).json();
      const farm = { ...station.schedules[0], strategy: "greedy", fault: { strategy: "optimize", message: "it crashed" } };
      farm.access_points_down = ["west"];
      const faults = { stalled_schedules: ["tower"], store_error: "disk full", backup_error: "no such folder" };
      station.warnings = ["a certificate has expired"];
      await page.route("**/ui/station", (route) => route.fulfill({ json: { ...station, ...faults, schedules: [farm] } }));
      await page.getByRole("heading", { name: "Orders are not going out" }).waitFor();
      const words = (await page.locator(".notice").allTextContents()).join("\n");
      assert.match(words, /disk full\ntower has stalled.*\n.*backup failed.*\n.*has expired\nfarm has fallen back from optimize to greedy/);
      assert.match(words, /farm has 1 access point down.*west/);
      assert.deepEqual(await page.locator(".card h2").allTextContents(), ["farm", "tower"]);
    }));

  test("the address of a schedule that does not exist gives the reason", () =>
    visit(viewOf(daemon, "nowhere"), (page) => page.locator(".empty", { hasText: "nowhere" }).waitFor(), { expected: /404/ }));
});

test("ids with markup, quotes and URL characters show as text", async (t) => {
  const ids = ["<img src=x onerror=alert(1)>", `"'><b>bold</b>`, "a/b#c%zz?d=e&f+g h", "__proto__", "ж".repeat(100)];
  const daemon = ownDaemon(t);
  await daemon.start();
  for (const [at, problem] of [sensors, sites, contest].entries()) await daemon.apply(ids[at], problem(ids));
  await visit(daemon.url, async (page) => {
    for (const [at, name] of ids.slice(0, 3).entries()) {
      await page.locator(".card").getByRole("link", { name, exact: true }).click();
      await rowOf(page, ids[at + 1]).click();
      await explains(page, ids[at + 1]);
      assert.equal(await page.locator("#view h1").textContent(), name);
      assert.deepEqual((await page.locator("tbody th").allTextContents()).sort(), [...ids].sort());
      assert.equal(await page.locator("#view :is(img, b)").count(), 0);
      assert.equal(await overflow(page), 0);
      if (at < 2) await page.getByRole("link", { name: "Overview" }).click();
    }
    await page.locator(".rivals").getByRole("button", { name: ids[0] }).click();
    await page.locator(".why").getByRole("heading", { name: ids[0] }).waitFor();
  }, { viewport: PHONE });
});

test("an empty station says so, and a refused config shows in words until it is mended", async (t) => {
  const daemon = ownDaemon(t);
  await daemon.start();
  await visit(daemon.url, async (page) => {
    await page.getByText("No schedules yet").waitFor();
    await page.getByRole("heading", { name: "All is well" }).waitFor();
    daemon.configure("no_such_key = 1\n");
    await page.locator(".notice", { hasText: /config was refused.*no_such_key/s }).waitFor();
    await page.getByRole("heading", { name: "Running, with 1 thing to look at" }).waitFor();
    daemon.configure("");
    await page.getByRole("heading", { name: "All is well" }).waitFor();
  });
});

test("the page says that it is stale while the daemon is away, and then goes on", async (t) => {
  const daemon = ownDaemon(t);
  await daemon.start();
  await daemon.apply("farm", field("farm"));
  await visit(viewOf(daemon, "farm"), async (page) => {
    await rowOf(page, "frost").waitFor();
    await daemon.stop();
    await page.getByText("Connection lost").waitFor();
    await page.getByRole("alert").getByText("stale").waitFor();
    await daemon.start();
    await page.getByText("Live", { exact: true }).waitFor();
    await changes(rowOf(page, "frost"));
    assert.equal(await page.locator(".is-stale").count(), 0);
  }, { expected: /net::ERR_|503/ });
});

test("a station with tokens asks for one, refuses a wrong one and remembers the right one", async (t) => {
  const token = "0123456789abcdef".repeat(4);
  const daemon = ownDaemon(t);
  const tokenFile = daemon.write("boss.token", token);
  await daemon.start(`[access.boss]\nrole = "operator"\ntoken_file = "boss.token"\n`);
  await daemon.apply("farm", field("farm"), "--token-file", tokenFile);
  await visit(viewOf(daemon, "farm"), async (page) => {
    const enter = async (/** @type {string} */ text) => {
      await page.getByLabel("Token").fill(text);
      await page.keyboard.press("Enter");
    };
    await enter("wrong");
    await page.locator("#refusal", { hasText: /token/i }).waitFor();
    assert.equal(await page.locator("tbody tr").count(), 0);
    await enter(token);
    await rowOf(page, "frost").waitFor();
    await page.reload();
    await rowOf(page, "frost").waitFor();
    assert.ok(!page.url().includes(token));
    await page.getByRole("button", { name: "Forget the token" }).click();
    await page.getByLabel("Token").waitFor();
  }, { expected: /401/ });
});

test("10,000 sensors take a bounded number of elements, and any of them can be found", async (t) => {
  const daemon = ownDaemon(t);
  await daemon.start();
  await daemon.apply("valley", await daemon.manySensors(10_000));
  await visit(viewOf(daemon, "valley"), async (page) => {
    await page.getByText("The first 60 of 10,000 sensors").waitFor();
    await changes(page.getByRole("img", { name: /^10,000 sensors/ }));
    assert.ok((await page.locator("*").count()) < 1500);
    await page.getByRole("searchbox").fill("s9999");
    await page.keyboard.press("Enter");
    await explains(page, "s9999");
  });
});
