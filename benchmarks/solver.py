"""Time the optimiser on the thesis's link model, against reference results and the printed model.

    python benchmarks/solver.py [--reference] [--baseline] [--release] [--only TEXT] [--limit S] [--cap S]

With no choice, --reference and --baseline run. --only keeps the cases whose name, such as
"anaheim 20%", contains the text.

--reference  Every case reaches its reference value and passes the independent checker. Those with a proved
             reference end as optimal; the others end within 0.5% of it, and Chicago Sketch and Berlin Center
             prove a gap of 0.1% in under 3 GB.
--baseline   The printed model runs on HiGHS and CBC, side by side. On three hard cases we prove the optimum
             20 times sooner than it does on HiGHS, and on no case are we more than a second slower. It gets
             as long as it takes to show that, and at least --cap seconds on nine cases or those of --only.
--release    No case is slower than in the last release, allowing a quarter and 0.2 s for noise.
"""

import argparse
import csv
import importlib.util
import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path

from printed_model import PrintedResult, solve_printed
from real_maps import SHARED, release_in

from slp.errors import InputError
from slp.optimize import solve
from slp.optimize.backends.pulp_solvers import solver_named
from slp.optimize.problem import Effort, Goal, Solution
from slp.options.groups import Options
from slp.planning.loading import load_network
from slp.planning.prepare import Prepared, prepare

GAP, OPEN_SHORTFALL, LARGE_GAP, MOST_MB, SPEED_UP = 1e-4, 0.005, 0.001, 3000, 20
LARGE = ("chicago-sketch", "berlin-center")
HARD = ("friedrichshain 10%", "anaheim 20%", "anaheim 30%")
EASY = ("sioux-falls 30%", "sioux-falls 90%", "sioux-falls 40% fewest", "friedrichshain 60%",
        "friedrichshain 30% fewest", "anaheim 70%")  # fmt: skip


@dataclass(frozen=True)
class Case:
    instance: str
    model: str
    percent: float
    thresholds: tuple[float, ...]
    best: float
    proved: bool

    @property
    def name(self) -> str:
        return f"{self.instance} {self.percent:g}%" + (" fewest" if self.model == "fewest" else "")

    @property
    def gap(self) -> float:
        return LARGE_GAP if self.instance in LARGE else GAP

    @property
    def goal(self) -> Goal:
        budget = self.percent / 100 * prepared(self.instance).full_cost
        return Goal(self.model, None, budget, *self.thresholds)


def reference_cases() -> list[Case]:
    with (SHARED / "bench/reference.csv").open(newline="", encoding="utf-8") as file:
        return [
            Case(
                row["instance"],
                row["model"],
                float(row["budget_percent"]),
                tuple(float(row[name]) for name in ("min_cov", "min_volume", "min_od") if row[name]),
                float(row["best"]),
                row["proved"] == "yes",
            )
            for row in csv.DictReader(file)
        ]


@cache
def prepared(instance: str) -> Prepared:
    options = Options.of(segments="links", budget="30%")
    return prepare(load_network(SHARED / "bench" / instance, options=options), options)


@cache
def solved(case: Case, limit_s: float) -> Solution:
    return solve(prepared(case.instance).problem, case.goal, Effort(limit_s, case.gap))


def checker_faults(case: Case, found: Solution) -> list[str]:
    spec = importlib.util.spec_from_file_location("check_plan", SHARED / "tools/check_plan.py")
    checker = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(checker)
    sites = prepared(case.instance).candidates["site_id"].iloc[found.sites]
    objective, broken = checker.score(SHARED / "bench" / case.instance, sites, case.percent, case.thresholds)
    return broken + (["stated objective"] if abs(objective - found.score.objective) > 1e-6 else [])


def reference_faults(case: Case, found: Solution) -> list[str]:
    sign = -1 if case.model == "fewest" else 1
    shortfall = sign * (case.best - found.score.objective) / case.best
    holds = {
        "short of the reference": shortfall <= (GAP + 1e-6 if case.proved else OPEN_SHORTFALL),
        "false bound": sign * (found.bound - case.best) >= -1e-6,
        "not proven": found.status == "optimal" or not (case.proved or case.instance in LARGE),
    }
    return checker_faults(case, found) + [name for name, held in holds.items() if not held]


def against_reference(cases: list[Case], limit_s: float) -> bool:
    print("| case | objective | reference | gap | status | seconds | faults |\n" + "|---" * 7 + "|")
    met = True
    for case in cases:
        found = solved(case, limit_s)
        faults = reference_faults(case, found)
        met &= not faults
        print(
            f"| {case.name} | {found.score.objective:.6f} | {case.best:.6f} | {found.gap:.3%} "
            f"| {found.status} | {found.solve_seconds:.2f} | {', '.join(faults)} |",
            flush=True,
        )
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory: {peak_mb:,.0f} MB (target: under {MOST_MB:,})\n")
    return met and peak_mb < MOST_MB


def against_baseline(cases: list[Case], limit_s: float, caps_s: dict[str, float]) -> bool:
    solvers = ["pulp-highs", "cbc"]
    try:
        solver_named("cbc")
    except InputError as error:
        print(error)
        solvers.pop()
    print("| case | Bluesite (s) | printed, HiGHS (s) | printed, CBC (s) | times sooner | faults |")
    print("|---" * 6 + "|")
    met = True
    with ProcessPoolExecutor(len(solvers), get_context("spawn")) as pool:
        for case in cases:
            ours, problem = solved(case, limit_s), prepared(case.instance).problem
            needed_s = SPEED_UP * ours.solve_seconds if case.name in HARD else 0.0
            allowed_s = max(caps_s.get(case.name, 1.0), 1.05 * needed_s, ours.solve_seconds)
            jobs = [
                pool.submit(solve_printed, problem, case.goal, name, case.gap, allowed_s) for name in solvers
            ]
            highs, *cbc = (job.result() for job in jobs)
            holds = {
                "not proven": ours.status == "optimal" or not (case.proved or highs.optimal),
                f"under {SPEED_UP} times": highs.seconds >= needed_s,
                "over a second slower": ours.solve_seconds <= highs.seconds + 1,
            }
            met &= all(holds.values())
            print(
                f"| {case.name} | {ours.solve_seconds:.2f} | {seconds(highs)} "
                f"| {seconds(cbc[0]) if cbc else 'not installed'} "
                f"| {'' if highs.optimal else 'over '}{highs.seconds / ours.solve_seconds:.0f} "
                f"| {', '.join(name for name, held in holds.items() if not held)} |",
                flush=True,
            )
    return met


def against_release(cases: list[Case], limit_s: float, only: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "shared").symlink_to(SHARED)
        source = release_in(Path(folder))
        command = [
            sys.executable,
            "benchmarks/solver.py",
            "--reference",
            f"--only={only}",
            f"--limit={limit_s}",
        ]
        environment = os.environ | {"PYTHONPATH": str(source)}
        table = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True).stdout
    rows = {cells[1].strip(): cells for line in table.splitlines() if len(cells := line.split("|")) > 7}
    print("| case | Bluesite (s) | release (s) | faults |\n" + "|---" * 4 + "|")
    slower = []
    for case in cases:
        ours_s, release_s = solved(case, limit_s).solve_seconds, float(rows[case.name][6])
        slower.append(ours_s > 1.25 * release_s + 0.2)
        print(f"| {case.name} | {ours_s:.2f} | {release_s:.2f} | {'slower' * slower[-1]} |", flush=True)
    return not any(slower)


def seconds(result: PrintedResult) -> str:
    return f"{result.seconds:.2f}" if result.optimal else f"over {result.seconds:.0f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--reference", action="store_true")
    parser.add_argument("--baseline", action="store_true")
    parser.add_argument("--release", action="store_true")
    parser.add_argument("--only", default="", metavar="TEXT")
    parser.add_argument("--limit", type=float, default=120.0, metavar="S", help="our time limit")
    parser.add_argument("--cap", type=float, default=60.0, metavar="S", help="the printed model's")
    asked = parser.parse_args()
    if not (SHARED / "bench").is_dir():
        parser.error("the instances in ../shared/bench are not part of the repository, and were not found")
    cases = [case for case in reference_cases() if asked.only in case.name]
    if not cases:
        parser.error(f"no case's name contains {asked.only!r}")
    # Compile and load the annealer first: an installation does the former only once.
    warm_up = prepared("sioux-falls")
    solve(warm_up.problem, warm_up.goal, replace(warm_up.effort, solver="heuristic"))
    met = True
    unchosen = not (asked.reference or asked.baseline or asked.release)
    if asked.reference or unchosen:
        met &= against_reference(cases, asked.limit)
    if asked.release:
        met &= against_release(cases, asked.limit, asked.only)
    if asked.baseline or unchosen:
        caps_s = {case.name: asked.cap for case in cases if asked.only or case.name in HARD + EASY}
        met &= against_baseline(cases, asked.limit, caps_s)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
