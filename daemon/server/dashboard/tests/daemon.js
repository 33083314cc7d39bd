// A real daemon on loopback ports of its own, with its data in a temporary folder.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const CHECKOUT = fileURLToPath(new URL("../../../..", import.meta.url));
const SLOTD = resolve(process.env.SLOTD ?? join(CHECKOUT, "target/debug/slotd"));

/** A shell's own SLOTD_SERVER or token must not lead a test to another daemon. */
const ENV = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("SLOTD_")));

/** @param {string[]} words */
const slotd = (...words) => promisify(execFile)(SLOTD, words, { env: ENV });

/** @param {string} name One of the example problems. */
export const field = (name) => join(CHECKOUT, "config/fields", `${name}.toml`);

export class Daemon {
  folder = mkdtempSync(join(tmpdir(), "slotd-dashboard-"));
  #grpc = "";
  #http = "127.0.0.1:0";
  /** @type {import("node:child_process").ChildProcess | null} */
  #process = null;
  #fixedSettings = "";

  get url() {
    return `http://${this.#http}/`;
  }

  /**
   * Starts it, at the address that the page had if it has run before.
   * @param {string} settings More lines of config.
   */
  async start(settings = "") {
    // A long lead rides out a busy test machine, and no search leaves its cores to the browser.
    this.#fixedSettings = `listen = "127.0.0.1:0"\nhttp = "${this.#http}"\nlead = 20\nsearch_share = 0\n`;
    const config = this.configure(settings);
    const child = spawn(SLOTD, ["serve", "--config", config], { env: ENV, stdio: ["ignore", "ignore", "pipe"] });
    this.#process = child;
    const log = [];
    await new Promise((ready, fail) => {
      child.on("error", fail);
      child.on("close", () => fail(new Error(`slotd ended:\n${log.join("\n")}`)));
      createInterface({ input: child.stderr }).on("line", (line) => {
        log.push(line);
        const [http, grpc] = [/serving HTTP on (\S+:\d+)/, /listening on (\S+:\d+)/].map((pattern) => pattern.exec(log.join("\n"))?.[1]);
        if (!http || !grpc) return;
        [this.#http, this.#grpc] = [http, grpc];
        ready(undefined);
      });
    });
  }

  /** @param {string} settings */
  configure(settings) {
    return this.write("slotd.toml", this.#fixedSettings + settings);
  }

  /**
   * @param {string} name
   * @param {string} text
   */
  write(name, text) {
    const path = join(this.folder, name);
    writeFileSync(path, text, { mode: 0o600 });
    return path;
  }

  /**
   * @param {string} name
   * @param {string | object} problem A file, or the problem itself.
   * @param {string[]} options
   */
  async apply(name, problem, ...options) {
    const file = typeof problem === "string" ? problem : this.write("problem.json", JSON.stringify(problem));
    await slotd("apply", file, `--name=${name}`, "--server", this.#grpc, ...options);
  }

  /**
   * Generates a broadcast of sensors s1, s2 and so on, and returns its file.
   * @param {number} total
   */
  async manySensors(total) {
    const file = join(this.folder, "sensors.json");
    await slotd("simulate", "generate", "missions", "--sensors", String(total), "--out", file);
    return file;
  }

  async stop() {
    const child = this.#process;
    if (!child?.pid || child.exitCode !== null || child.signalCode !== null) return;
    child.kill();
    await once(child, "exit");
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
