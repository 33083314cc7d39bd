#!/usr/bin/env python3
"""Sets slotd beside CP-SAT and HiGHS on delivery problems, at the same time limits.

    pip install ortools highspy
    docs/development/solvers.py target/release/slotd PROBLEM.json...

It prints a Markdown table of the weight that each delivers, as a share of slotd's bound. The
problems must have explicit windows. A solver's time does not include building or reading its
model, and one that overruns its limit by half a minute counts as having found nothing.
"""

import argparse
import itertools
import json
import math
import multiprocessing
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

LIMITS_S = (0.1, 1.0, 10.0)
OVERRUN_S = 30.0

Solver = Callable[[str, Path, float], float | None]


def slotd_json(slotd: str, *words: str | Path) -> Any:
    command = [slotd, *words, "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def optimize(slotd: str, path: Path, limit_s: float) -> float:
    limit = f"{round(limit_s * 1000)}ms"
    return float(slotd_json(slotd, "plan", path, "--time-limit", limit)["value"])


def cp_sat(_slotd: str, path: Path, limit_s: float) -> float:
    """An optional interval for each window, which suits CP-SAT better than one for each start."""
    from ortools.sat.python import cp_model

    problem = json.loads(path.read_text())
    model = cp_model.CpModel()
    on_air: dict[str, list[tuple[str, Any]]] = defaultdict(list)
    gains = []
    for job in problem["jobs"]:
        chosen = []
        for window in job["windows"]:
            last_start = window["deadline"] - window["length"]
            if last_start < window["release"]:
                continue
            used = model.new_bool_var("")
            start = model.new_int_var(window["release"], last_start, "")
            slots = model.new_optional_fixed_size_interval_var(start, window["length"], used, "")
            on_air[window["ap"]].append((window["mode"], slots))
            chosen.append(used)
        model.add_at_most_one(chosen)
        gains += [job.get("weight", 1) * used for used in chosen]
    for downloads in on_air.values():
        model.add_no_overlap(slots for _, slots in downloads)
    if problem.get("interference") == "disk":
        for rivals in interfering(problem, on_air):
            model.add_no_overlap(rivals)
    model.maximize(sum(gains))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit_s
    solver.parameters.num_workers = os.cpu_count() or 1
    # By default these two take all of the ten seconds on half of the cases.
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return float(solver.objective_value) if found else 0.0


def interfering(problem: Any, on_air: dict[str, list[tuple[str, Any]]]) -> list[list[Any]]:
    """For each two access points and each range of the first, downloads that all clash."""
    ranges = {mode["id"]: mode.get("range", 0) for mode in problem["modes"]}
    groups = []
    for a, b in itertools.combinations(problem["access_points"], 2):
        apart = math.hypot(a.get("x", 0) - b.get("x", 0), a.get("y", 0) - b.get("y", 0))
        for reach in set(ranges.values()):
            near = [slots for mode, slots in on_air[a["id"]] if ranges[mode] >= reach]
            far = [slots for mode, slots in on_air[b["id"]] if ranges[mode] + reach > apart]
            if near and far:
                groups.append(near + far)
    return groups


def highs(slotd: str, path: Path, limit_s: float) -> float | None:
    """On the program that `slotd export` writes; None if that is too large to write."""
    import highspy

    with tempfile.NamedTemporaryFile(suffix=".lp") as program:
        export: list[str | Path] = [slotd, "export", path, "--out", program.name]
        if subprocess.run([*export, "--format", "lp"], capture_output=True, check=False).returncode:
            return None
        solver: Any = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("time_limit", limit_s)
        solver.readModel(program.name)
    solver.run()
    value = float(solver.getInfo().objective_function_value)
    return value if math.isfinite(value) else 0.0


def alone(solver: Solver, slotd: str, path: Path, limit_s: float) -> float | None:
    """In a process of its own, as the two solvers' libraries cannot be loaded together."""
    with multiprocessing.Pool(1) as pool:
        try:
            return pool.apply_async(solver, (slotd, path, limit_s)).get(limit_s + OVERRUN_S)
        except multiprocessing.TimeoutError:
            return 0.0


def main() -> None:
    known: dict[str, Solver] = {"optimize": optimize, "CP-SAT": cp_sat, "HiGHS": highs}
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("slotd")
    parser.add_argument("problems", nargs="+", type=Path)
    parser.add_argument("--skip", action="append", default=[], choices=known)
    args = parser.parse_args()

    solvers = {name: solver for name, solver in known.items() if name not in args.skip}
    print("| Problem | Bound | " + " | ".join(solvers) + " |")
    print("|---" * (2 + len(solvers)) + "|")
    for path in args.problems:
        bound = slotd_json(args.slotd, "bound", path)["bound"]
        cells = []
        for solver in solvers.values():
            values = [alone(solver, args.slotd, path, limit_s) for limit_s in LIMITS_S]
            shares = ["–" if value is None else f"{100 * value / bound:.1f}" for value in values]
            cells.append(" / ".join(shares))
        print(f"| {path.stem} | {bound:g} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
