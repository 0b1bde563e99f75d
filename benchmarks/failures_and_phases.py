"""Measure what a loss cap and phases cost on eight real maps.

    python benchmarks/failures_and_phases.py [NAME...]

The cap is half the worst loss of the plan without one. It is confirmed by checking the sites without each one
in turn. The phases are a quarter, a quarter and a half of the sensors, and the first has at least two.

Targets: every cap is confirmed, and keeps 90% of the objective on maps with 20 sensors or more; fewer leave
no room to bridge a gap. Each phase delivers at least 95% of what a plan of that size does.
"""

import sys
import tempfile
from pathlib import Path

from real_maps import SENSORS, map_of

import slp
from slp.options.groups import Options
from slp.planning.site_list import check_site_list
from slp.planning.stored_inputs import stored_network

ROOMY_SENSORS = 20


def capped(name: str, folder: Path) -> bool:
    free = slp.plan(map_of(name), sensors=SENSORS[name])
    cap = free.sites["coverage_lost"].max() / 2
    plan = slp.plan(map_of(name), sensors=SENSORS[name], max_loss=cap)
    summary, network, left = plan.write(folder), stored_network(folder)[0], []
    for row in plan.sites.index:
        plan.sites.drop(index=row).to_file(less := folder / "less.geojson")
        left.append(check_site_list(less, network, Options.of()).outcome.coverage["volume"])
    worst, kept = summary["coverage"]["volume"] - min(left), summary["objective"] / free.summary["objective"]
    delivered = summary["coverage"]["delivered"] / free.summary["coverage"]["delivered"]
    print(
        f"{name}: cap {cap:.2%}, worst loss by check {worst:.2%}; keeps {kept:.1%} of the objective and "
        f"{delivered:.1%} of what is delivered; search {summary['solve_seconds']:.0f} s",
        flush=True,
    )
    return worst <= cap + 1e-4 and (kept >= 0.9 or SENSORS[name] < ROOMY_SENSORS)


def phased(name: str) -> bool:
    total = SENSORS[name]
    sizes = [first := max(round(total / 4), 2), max(total // 2 - first, 1)]
    summary = slp.plan(map_of(name), phases=[*sizes, total - sum(sizes)]).summary
    shares = [row["coverage"]["delivered"] / row["coverage_alone"]["delivered"] for row in summary["phases"]]
    print(
        f"{name}: phases deliver {', '.join(f'{share:.1%}' for share in shares)} of each size's own plan; "
        f"search {summary['solve_seconds']:.0f} s",
        flush=True,
    )
    return min(shares) >= 0.95


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        met = [[capped(name, Path(temporary) / name), phased(name)] for name in sys.argv[1:] or SENSORS]
    sys.exit(not all(map(all, met)))
