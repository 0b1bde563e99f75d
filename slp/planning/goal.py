"""From the options to the optimiser's goal, with a size chosen for a user who gave none."""

from dataclasses import fields, replace

from slp.optimize.problem import Goal, Problem, Weights
from slp.options.groups import Options

# With no limit given: a sensor for this much main road (counting each direction), or the thesis's base case.
ROAD_M_PER_SENSOR, DEFAULT_SENSORS = 10_000.0, (4, 100)
DEFAULT_BUDGET_SHARE = 0.3
DEFAULT_MIN_VOLUME = 0.5


def full_cost(problem: Problem) -> float:
    """Return the cost of equipping every candidate, of which a budget may be a share."""
    return float(problem.sites.cost[~problem.sites.existing].sum())


def stated_goal(problem: Problem, options: Options) -> Goal:
    """Return the goal with only the limits that the user gave."""
    asked = options.goal
    budgets = [asked.budget_amount(full_cost(problem)), sum(asked.phase_amounts) or None]
    goal = Goal(
        asked.model,
        sum(asked.phase_sensors) or asked.sensors,
        min((budget for budget in budgets if budget is not None), default=None),
        weights=Weights(**{term.name: getattr(asked, f"weight_{term.name}") for term in fields(Weights)}),
        max_loss=asked.max_loss,
    )
    if asked.model != "fewest":
        return goal
    return replace(
        goal,
        min_cov=asked.min_cov,
        min_volume=asked.min_volume or 0.0,
        min_od=asked.min_od or 0.0,
        min_delivered=asked.min_delivered or 0.0,
    )


def goal_of(problem: Problem, options: Options, road_m: float) -> tuple[Goal, tuple[str, ...]]:
    """Return the goal, and a warning if its size was chosen for the user, to suit `road_m` of main road."""
    goal, asked = stated_goal(problem, options), options.goal
    if goal.model == "fewest":
        if problem.chains or (asked.min_volume, asked.min_od, asked.min_delivered) != (None, None, None):
            return goal, ()
        said = f"No --min-volume was given, so the plan measures {DEFAULT_MIN_VOLUME:.0%} of traffic."
        return replace(goal, min_volume=DEFAULT_MIN_VOLUME), (said,)
    if goal.sensors is not None or goal.budget is not None:
        return goal, ()
    unsized = "No --sensors or --budget was given, so"
    if problem.chains:
        said = f"{unsized} the plan has the fewest sensors that measure the journeys."
        return replace(goal, model="fewest"), (said,)
    if problem.segments.are_links:
        cost, links = problem.sites.cost * ~problem.sites.existing, problem.segments
        cheapest_link = float((cost[links.from_site] + cost[links.to_site]).min(initial=full_cost(problem)))
        if cheapest_link > (budget := DEFAULT_BUDGET_SHARE * full_cost(problem)):
            return replace(goal, budget=cheapest_link), (f"{unsized} the budget is that of one link.",)
        return replace(goal, budget=budget), (f"{unsized} the budget is {DEFAULT_BUDGET_SHARE:.0%}.",)
    fewest, most = DEFAULT_SENSORS
    minimum = problem.sites.district_minimum
    needed = int(problem.sites.required.sum()) + (0 if minimum is None else 2 * int(minimum.sum()))
    sensors = max(min(max(round(road_m / ROAD_M_PER_SENSOR), fewest), most), needed)
    return replace(goal, sensors=sensors), (
        f"{unsized} up to {sensors} sensors are placed, to suit the map.",
    )
