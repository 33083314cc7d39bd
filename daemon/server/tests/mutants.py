#!/usr/bin/env python3
"""Puts bugs into a copy of slotd, one at a time, and fails unless the simulation catches each."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[3]
COPY = ROOT / "target/mutants/source"
TEST = ["cargo", "test", "--locked", "-p", "slotd-server", "--test", "engine", "every_promise"]


class Bug(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str


BUGS = [
    Bug(
        "a failed commit is acknowledged",
        "daemon/server/src/store/writer.rs",
        "        disk.commit(writes)?;\n",
        "        let _ = disk.commit(writes);\n",
    ),
    Bug(
        "a receipt is not stored",
        "daemon/server/src/store/writer.rs",
        "ticket.write(receipt, self.receipts, disk, &mut writes)?;",
        "ticket.write(receipt, self.receipts, disk, &mut Writes::new())?;",
    ),
    Bug(
        "the history is cut ahead of a watch",
        "daemon/server/src/store/writer.rs",
        "(before.newest.0 + 1).saturating_sub(history)",
        "before.newest.0 + added",
    ),
    Bug(
        "a change is stored ahead of its receipt",
        "daemon/server/src/runner/driver.rs",
        "if has_committed && self.unanswered.is_empty() {",
        "if has_committed {",
    ),
    Bug(
        "a wake promise is not stored",
        "daemon/engine/src/broadcast/sensors/stored.rs",
        "changed.items.extend(self.records.take_changed());",
        "self.records.take_changed(); changed.items.retain(|&index| "
        "self.records.get(index).is_none() "
        "|| self.live().state(SensorIx(index)).promise().is_none());",
    ),
    Bug(
        "a restart forgets where the camera points",
        "daemon/engine/src/patrol/sites/stored.rs",
        "state.cameras = camera_states;",
        "state.cameras = camera_states; for camera in &mut state.cameras "
        "{ *camera = slotd_sdk::patrol::CameraState::new(camera.free_from); }",
    ),
    Bug(
        "a committed download leaves its slots free",
        "daemon/engine/src/delivery/jobs/lifecycle.rs",
        "self.change_job(index, Change::Committed(assignment));",
        "self.change_job(index, Change::Remove(index));",
    ),
    Bug(
        "a restart forgets the air time that was used",
        "daemon/engine/src/delivery/jobs/network.rs",
        "self.mirror_transmission(transmission);",
        "",
    ),
    Bug(
        "a commitment is cancelled in silence",
        "daemon/engine/src/ledger.rs",
        "self.end_commitment(id, Outcome::Cancelled, Some(reason))",
        "self.end_commitment(id, Outcome::Cancelled, None)",
    ),
    Bug(
        "a step back of the clock is waited out",
        "daemon/engine/src/schedule/clock_steps.rs",
        "        self.step_back(expected.since(now));\n",
        "",
    ),
    Bug(
        "a step forward of the clock skips slots",
        "daemon/engine/src/schedule/clock_steps.rs",
        "        self.step_forward(step - unverified);\n",
        "",
    ),
    Bug(
        "the time across a reboot counts towards a duty cycle",
        "daemon/engine/src/schedule/time.rs",
        "        self.postpone_airtime(unverified);\n",
        "",
    ),
    Bug(
        "a slot number is shown without being reserved",
        "daemon/engine/src/schedule/mod.rs",
        "        self.ledger.reserve_slot_numbers();\n",
        "",
    ),
    Bug(
        "a late page goes out on any channel",
        "daemon/engine/src/broadcast/sensors/promises.rs",
        "            self.hold_slots_for_late_pages();\n",
        "",
    ),
    Bug(
        "a change may put a pin out of a camera's reach",
        "daemon/engine/src/patrol/sites/commands.rs",
        "        self.check_pins(ledger, &problem, &resolved)?;\n",
        "",
    ),
]


def simulate() -> str | None:
    """The first broken promise, if there is one."""
    env = {**os.environ, "CARGO_TARGET_DIR": str(COPY.parent), "RUST_BACKTRACE": "0"}
    ran = subprocess.run(TEST, cwd=COPY, env=env, capture_output=True, text=True, check=False)
    failure = re.search(r"SLOTD_SEED=(\d+): (.*)", ran.stdout)
    if ran.returncode and not failure:
        sys.exit(ran.stdout + ran.stderr)
    return f"seed {failure[1]}, {failure[2][:110]}" if failure else None


def main() -> None:
    shutil.rmtree(COPY, ignore_errors=True)
    skipped = shutil.ignore_patterns("target", ".git", "data")
    # New file times, or cargo would keep the last run's last bug.
    shutil.copytree(ROOT, COPY, ignore=skipped, copy_function=shutil.copy)
    if failure := simulate():
        sys.exit(f"it fails without a bug: {failure}")
    missed = 0
    for bug in BUGS:
        path = COPY / bug.file
        source = path.read_text()
        if source.count(bug.right) != 1:
            sys.exit(f"{bug.file} has changed; bring {bug.name!r} up to date")
        path.write_text(source.replace(bug.right, bug.wrong))
        failure = simulate()
        path.write_text(source)
        missed += failure is None
        print(f"{bug.name}: {failure or 'NOT CAUGHT'}", flush=True)
    sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
