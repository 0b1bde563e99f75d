"""Small random problems, and a brute force that shares no code with the optimiser."""

import itertools
import math
from dataclasses import replace

import numpy as np

from slp.optimize.problem import Chains, Goal, Problem, Ragged, Segments, Sites, Totals, Trips, Weights, flags
from slp.optimize.scoring import loss_priority


def random_sites(rng, count):
    def some(chance):
        return rng.random(count) < (chance if rng.random() < 0.4 else 0)

    pairs = [pair for pair in itertools.combinations(range(count), 2) if rng.random() < 0.05]
    districts = [rng.permutation(count)[:3] for _ in range(rng.choice([0, 0, 1, 2]))]
    return Sites(
        cost=rng.integers(0, 9, count) * rng.choice([1.0, 0.37, 500.0]),
        existing=some(0.25),
        required=some(0.15),
        forbidden=some(0.2),
        conflicts=np.array(pairs, dtype=np.int64).reshape(-1, 2),
        districts=Ragged.of(districts),
        district_minimum=rng.integers(0, 3, len(districts)),
    )


def random_terms(rng, count):
    """Return volume, COV and error; now and then a whole term is zero."""
    return [rng.random(count) * scale * (rng.random() > 0.15) for scale in (900, 0.5, 0.4)]


def trips_of(rng, segments, sites):
    volume = rng.integers(0, 50, len(sites)).astype(float)
    distinct = [list(dict.fromkeys(row)) for row in sites]
    return Trips(Ragged.of(segments), Ragged.of(distinct), volume)


def link_problem(rng, nodes=None):
    """One-way, two-way and parallel links and self-loops, with routes that may go round in circles."""
    nodes = nodes or int(rng.integers(2, 8))
    ends = rng.integers(0, nodes, (rng.integers(nodes, 2 * nodes + 1), 2))
    ends = np.vstack([ends, ends[rng.random(len(ends)) < 0.5, ::-1], ends[rng.random(len(ends)) < 0.1]])
    routes = []
    for _ in range(rng.choice([0, 1, nodes, 3 * nodes])):
        route = [rng.integers(len(ends))]
        while rng.random() < 0.75 and len(onward := np.flatnonzero(ends[:, 0] == ends[route[-1], 1])):
            route.append(rng.choice(onward))
        routes.append(route)
    volume, cov, error = random_terms(rng, len(ends))
    totals = Totals(len(ends), volume.sum(), cov.sum(), error.sum())
    segments = Segments(*ends.T, np.ones(len(ends)), volume, cov, error, volume * cov, totals)
    trips = trips_of(rng, routes, [ends[route].ravel().tolist() for route in routes])
    return Problem(random_sites(rng, nodes), segments, trips)


def corridor_problem(rng, count=None, corridors=2):
    """Corridors that cross and may be rings, with routes that drive parts of one or two of them."""
    count = count or int(rng.integers(3, 7))
    lines = [rng.permutation(count)[: rng.integers(3, 6)].tolist() for _ in range(corridors)]
    lines = [[*line, line[0]] if rng.random() < 0.2 else line for line in lines]
    site = np.concatenate(lines)
    edges = np.cumsum([0, *map(len, lines)])
    inner = np.ones(len(site))
    inner[edges[1:] - 1] = 0
    length = (0.2 + rng.random(len(site))) * inner
    volume, cov, error = (term * length for term in random_terms(rng, len(site)))
    spans = [
        (first, last)
        for start, end in itertools.pairwise(edges)
        for first, last in itertools.combinations(range(start, end), 2)
        if last - first <= 3 and site[first] != site[last] and rng.random() < 0.7
    ]
    first, last = np.array(spans, dtype=np.int64).reshape(-1, 2).T
    terms = [length, volume, cov, error, volume * rng.random(len(site))]
    sums = [np.array([term[a:b].sum() for a, b in spans]) for term in terms]
    totals = Totals(*(term.sum() for term in terms[:4]))
    driven, passed = [], []
    for _ in range(rng.choice([0, 1, count, 2 * count])):
        lines_driven = rng.permutation(corridors)[: rng.integers(1, 3)]
        runs = [
            np.sort(rng.choice(np.arange(edges[c], edges[c + 1]), 2, replace=False)) for c in lines_driven
        ]
        driven.append([k for a, b in runs for k, (f, t) in enumerate(spans) if a <= f and t <= b])
        passed.append([int(site[stop]) for a, b in runs for stop in range(a, b + 1)])
    segments = Segments(site[first], site[last], *sums, totals, first, last)
    return Problem(random_sites(rng, count), segments, trips_of(rng, driven, passed))


def random_chains(rng, count):
    """One or two journeys that may share sites, pass one twice, and start or end at several."""
    lines = [rng.permutation(count)[: rng.integers(2, 6)] for _ in range(rng.integers(1, 3))]
    lines = [np.append(line, line[0]) if rng.random() < 0.15 else line for line in lines]
    site, chain = np.concatenate(lines), np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    is_start = (np.diff(chain, prepend=-1) > 0) | (rng.random(len(site)) < 0.15)
    is_end = (np.diff(chain, append=9) > 0) | (rng.random(len(site)) < 0.15)
    hops = [
        (a, b)
        for a, b in itertools.combinations(range(len(site)), 2)
        if chain[a] == chain[b] and site[a] != site[b] and rng.random() < (0.97, 0.7, 0.3, 0, 0)[b - a - 1]
    ]
    tail, head = np.array(hops, np.int64).reshape(-1, 2).T
    return Chains(site, chain, is_start, is_end, tail, head, ("North", "South")[: len(lines)])


def weighted(rng, problem):
    """Return the problem with earnings, delivered volumes and route weights, some of them zero."""
    table, trips = problem.segments, problem.trips
    chance = rng.random(len(table)) * (rng.random(len(table)) < 0.85)
    table = replace(table, earning=chance, delivered=table.volume * chance**0.5, delivers=chance > 0.3)
    weight = 40 * rng.random(len(trips)) * (rng.random(len(trips)) < 0.85)
    return replace(problem, segments=table, trips=replace(trips, weight=weight))


def weighted_problem(rng):
    return weighted(rng, corridor_problem(rng))


def journey_problem(rng):
    """Weighted corridors with journeys, or now and then journeys alone."""
    problem = weighted_problem(rng)
    if rng.random() < 0.15:
        table, none = problem.segments, np.zeros(len(problem.segments), bool)
        arrays = {name: value[none] for name, value in vars(table).items() if name != "totals"}
        trips = replace(problem.trips, segments=problem.trips.segments.keep(none))
        problem = replace(problem, segments=replace(table, **arrays), trips=trips)
    return replace(problem, chains=random_chains(rng, len(problem.sites)))


def random_goal(rng, problem, model):
    count, cost = len(problem.sites), problem.sites.cost.sum()
    return Goal(
        model,
        sensors=int(rng.integers(2, count + 1)) if rng.random() < 0.5 else None,
        budget=float(cost * rng.uniform(0.3, 1)) if rng.random() < 0.6 else None,
        min_cov=float(rng.choice([0, 0, 0.08])),
        min_volume=float(rng.choice([0, 0.15, 0.4])),
        min_od=float(rng.choice([0, 0.25, 0.5])),
        weights=Weights(*rng.choice([0, 0.5, 1, 3], 6)) if rng.random() < 0.5 else Weights(),
        min_delivered=0 if problem.segments.delivered is None else float(rng.choice([0, 0, 0.2])),
    )


def objective(problem, goal, sites, segments):
    """Return the plan's objective from the definitions, or None if it breaks a rule."""
    table, places, trips, weights = problem.segments, problem.sites, problem.trips, goal.weights
    new = [site for site in sites if not places.existing[site]]
    if not sites_allowed(places, goal, sites, new) or not all(journeys_measured(problem.chains, sites)):
        return None
    if goal.max_loss is not None and max(site_losses(problem, goal, sites), default=0) > goal.max_loss + 1e-9:
        return None

    def share(values, total):
        return sum(values[k] for k in segments) / (total or math.inf)

    totals, routes = table.totals, range(len(trips))
    earning = np.ones(len(table)) if table.earning is None else table.earning
    weight = np.ones(len(trips)) if trips.weight is None else trips.weight

    def routes_through(wanted):
        return sum(weight[r] for r in routes if wanted & set(trips.segments.row(r))) / (weight.sum() or 1)

    sensors, error = weights.sensors * len(new) / len(places), share(table.error, totals.error)
    if goal.model == "balanced":
        return (
            weights.volume * share(table.volume * earning, totals.volume)
            + weights.cov * share(table.cov * earning, totals.cov)
            - weights.error * share(table.error * earning, totals.error)
            + weights.od
            * routes_through({k for k in segments if table.delivers is None or table.delivers[k]})
            - sensors * (earning @ table.volume / table.volume.sum() if table.volume.any() else 1)
        )
    if goal.model == "flow":
        return share(table.flow * earning, 1)
    if goal.model == "od-survey":
        repeats = [max(len(sites.intersection(trips.sites.row(r))) - 1, 0) for r in routes]
        possible = sum(trips.volume[r] * (len(trips.sites.row(r)) - 1) for r in routes)
        readings = sum(trips.volume[r] * repeats[r] for r in routes) / (possible or math.inf)
        surveyed = sum(weight[r] for r in routes if repeats[r]) / (weight.sum() or 1)
        return weights.od * surveyed + weights.readings * readings - sensors
    delivered = share(table.volume if table.delivered is None else table.delivered, totals.volume)
    holds = (
        all(table.cov[k] / table.size[k] >= goal.min_cov for k in segments)
        and (not totals.volume or share(table.volume, totals.volume) >= goal.min_volume - 1e-9)
        and (not totals.volume or delivered >= goal.min_delivered - 1e-9)
        and (not weight.any() or routes_through(segments) >= goal.min_od - 1e-9)
        and error <= share(table.size, totals.size) + 1e-9
    )
    return len(new) if holds else None


def journeys_measured(chains, sites):
    """Return, for each chain, whether hops over the sites lead from a start to an end."""
    if chains is None:
        return []
    hops = [(a, b) for a, b in zip(chains.tail, chains.head, strict=True) if {*chains.site[[a, b]]} <= sites]

    def finishes(at):
        return any(a == at and (chains.is_end[b] or finishes(b)) for a, b in hops)

    starts = [np.flatnonzero(chains.is_start & (chains.chain == chain)) for chain in range(len(chains))]
    return [any(map(finishes, rows)) for rows in starts]


def site_losses(problem, goal, sites):
    """Return the share of volume lost with each site, in ascending order of site."""
    table, priority = problem.segments, loss_priority(problem.segments, goal)

    def measured(working):
        best = max(segment_choices(problem, working), key=lambda choice: priority[list(choice)].sum())
        return table.volume[list(best)].sum() / (table.totals.volume or math.inf)

    whole = measured(sites)
    return [max(whole - measured(sites - {site}), 0) for site in sorted(sites)]


def sites_allowed(places, goal, sites, new):
    districts = range(len(places.districts or ()))
    return (
        sites >= set(np.flatnonzero(places.existing | places.required))
        and not places.forbidden[new].any()
        and (goal.sensors is None or len(new) <= goal.sensors)
        and (goal.budget is None or places.cost[new].sum() <= goal.budget + 1e-9)
        and not any({a, b} <= sites and (a in new or b in new) for a, b in places.conflicts)
        and all(len(sites & set(places.districts.row(d))) >= places.district_minimum[d] for d in districts)
    )


def segment_choices(problem, sites):
    """Return every set of segments that the sites could count."""
    table = problem.segments
    within = [k for k in range(len(table)) if {table.from_site[k], table.to_site[k]} <= sites]
    if table.first_checkpoint is None:
        return [set(within)]
    choices = [set()]
    for k in sorted(within, key=lambda k: table.first_checkpoint[k]):
        choices += [
            c | {k} for c in choices if all(table.last_checkpoint[j] <= table.first_checkpoint[k] for j in c)
        ]
    return choices


def idle_sites(problem, sites, segments):
    table, places = problem.segments, problem.sites
    serving = {*table.from_site[list(segments)], *table.to_site[list(segments)]}
    if (chains := problem.chains) is not None:
        serving |= set(chains.site)
    return sites - serving - set(np.flatnonzero(places.existing | places.required))


def brute_force(problem, goal):
    """Return the best objective (None if there is no plan), and whether anything can be measured at all."""
    values, measurable = [], False
    survey, trips = goal.model == "od-survey", problem.trips
    for picks in itertools.product([False, True], repeat=len(problem.sites)):
        sites = set(np.flatnonzero(picks).tolist())
        if not sites_allowed(problem.sites, goal, sites, [s for s in sites if not problem.sites.existing[s]]):
            continue
        for segments in [set()] if survey else segment_choices(problem, sites):
            if not survey and not problem.segments.are_links:
                # Only under a loss cap may a sensor stand idle, and even then no district counts it.
                idle, places = idle_sites(problem, sites, segments), problem.sites
                if idle and (goal.max_loss is None or not sites_allowed(places, Goal(), sites - idle, [])):
                    continue
            if (value := objective(problem, goal, sites, segments)) is not None:
                values.append(value)
                measurable |= bool(segments) or problem.chains is not None
                measurable |= survey and any(
                    len(sites & set(trips.sites.row(r))) > 1 for r in range(len(trips))
                )
    return (min if goal.model == "fewest" else max)(values, default=None), measurable


def unruled(problem):
    """Return the problem with no existing, required or forbidden sites, conflicts or districts."""
    none = np.zeros(len(problem.sites), bool)
    return replace(problem, sites=Sites(problem.sites.cost, none, none, none, np.empty((0, 2), np.int64)))


def grid_problem(side, seed=0, corridors=False, routes=60):
    """A grid of two-way streets whose routes turn once: large enough for fractional relaxations."""
    rng = np.random.default_rng(seed)
    grid = np.arange(side * side).reshape(side, side)
    lines = np.vstack([grid, grid[:, ::-1], grid.T, grid.T[:, ::-1]])
    site, reach = lines.ravel(), (1, 2) if corridors else (1,)
    spans = [(a, a + n) for a in range(len(site)) for n in reach if a % side + n < side]
    first, last = np.array(spans).T
    steps = [np.ones(len(site)), *(rng.random((3, len(site))) * [[900], [0.5], [0.1]])]
    size, volume, cov, error = (np.array([step[a:b].sum() for a, b in spans]) for step in steps)
    totals = Totals(*(term[size == 1].sum() for term in (size, volume, cov, error)))
    driven, passed = [], []
    for (r, c), (s, d) in rng.integers(0, side, (routes, 2, 2)):
        way = [grid[r, k] for k in range(c, d, 1 if d > c else -1)]
        way += [grid[k, d] for k in range(r, s, 1 if s > r else -1)] + [grid[s, d]]
        at = {int(v): place for place, v in enumerate(way)}
        own = [k for k, (a, b) in enumerate(spans) if at.get(site[b], -9) - at.get(site[a], 99) == b - a]
        driven.append(sorted(own, key=lambda k, at=at: at[site[first[k]]]))
        passed.append(way)
    stops = (first, last) if corridors else ()
    segments = Segments(site[first], site[last], size, volume, cov, error, volume * cov, totals, *stops)
    none = np.zeros(side * side, bool)
    sites = Sites(rng.integers(10, 60, side * side).astype(float), none, none, none)
    return Problem(sites, segments, trips_of(rng, driven, passed))


def street(costs, volumes, routes=(), covs=None, errors=None, **rules):
    """One-way links from each site to the next. A rule lists sites; a route lists links."""
    count, volume = len(costs), np.array(volumes, float)
    cov, error = np.array(covs or [0.2] * (count - 1)), np.array(errors or [0.0] * (count - 1))
    marks = [flags(rules.pop(name, []), count) for name in ("existing", "required", "forbidden")]
    totals = Totals(count - 1, volume.sum(), cov.sum(), error.sum())
    tail = np.arange(count - 1)
    segments = Segments(tail, tail + 1, np.ones(count - 1), volume, cov, error, volume * cov, totals)
    trips = trips_of(np.random.default_rng(0), routes, [[*route, route[-1] + 1] for route in routes])
    return Problem(Sites(np.array(costs, float), *marks, **rules), segments, trips)


def corridor(spans, count, covs=None):
    """One corridor whose checkpoints are its sites, with a unit of volume between each two."""
    first, last = np.array(spans).T
    size, none = (last - first).astype(float), np.zeros(count, bool)
    cov = size * (covs or 0.2)
    segments = Segments(first, last, size, size, cov, 0 * size, size, Totals(count, count, 1, 0), first, last)
    no_trips = Trips(Ragged.of([]), Ragged.of([]), np.empty(0))
    return Problem(Sites(np.ones(count), none, none, none), segments, no_trips)
