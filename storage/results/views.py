"""The analysts' views over the result tables.

The SQL must also run in DuckDB 1.0. A join's filter does not reach the files through a GROUP BY, so views group only
small tables; totals over periods are stored with the run.
"""

from typing import NamedTuple

from storage.results.schema import BASE_SCENARIO, REASONS


class View(NamedTuple):
    description: str
    sql: str
    columns: dict[str, tuple[str, str]]
    """Unit and description of the columns that the view computes. The others are those of `source`."""
    source: str


_YEAR = "coalesce(financial_year, year)"
_OF_THE_YEAR = {"year": ("", "The financial year, which by default is the calendar's.")}
_KEY = "run_id, mine, scenario"
_EXPLANATIONS = " ".join(f"WHEN '{reason}' THEN '{text}'" for reason, text in REASONS.items())

# Two designs in one call may share a name, but not a source.
_BATCH = "PARTITION BY batch_id, source"


VIEWS = {
    "latest_runs": View(
        "The newest run of each mine. A what-if counts only for a mine that has no base run.",
        f"""SELECT * FROM runs QUALIFY row_number() OVER (
                PARTITION BY mine ORDER BY scenario = '{BASE_SCENARIO}' DESC, created_at DESC, run_id DESC) = 1""",
        {},
        "runs",
    ),
    "best_schedule": View(
        "The activities of each run's best schedule, with their dates and a column per attribute.",
        """SELECT * EXCLUDE (scheduled, reason, missing_predecessor, chosen_instead, access_activities, access_cost,
                             capacity_worth)
           FROM activities WHERE scheduled""",
        {},
        "activities",
    ),
    "left_out": View(
        "The activities that each run's best schedule leaves out, and why, with a column per attribute.",
        f"""SELECT * EXCLUDE (scheduled, status, start_period, finish_period, start_date, finish_date,
                              discounted_value, driver, driver_name, driver_activity, free_float, total_float,
                              totals, actual_totals, mean_pace, splits, discounted_material_value,
                              binding, binding_name, binding_activity, pulled_activities),
                   CASE reason {_EXPLANATIONS} END AS explanation
            FROM activities WHERE NOT scheduled""",
        {"explanation": ("", "The reason in words.")},
        "activities",
    ),
    "production_by_year": View(
        "What the best schedule draws of each resource, per year.",
        f"""SELECT {_KEY}, resource, {_YEAR} AS year, sum(used) AS used, sum(capacity) AS capacity,
                   sum(used) / nullif(sum(capacity), 0) AS utilisation, unit, sum(actual) AS actual
            FROM production_by_month GROUP BY {_KEY}, resource, {_YEAR}, unit""",
        {**_OF_THE_YEAR, "used": ("resource", "Drawn in the year."), "capacity": ("resource", "Supplied in the year.")},
        "production_by_month",
    ),
    "cash_flow_by_year": View(
        "The best schedule's cash, per year.",
        f"""SELECT {_KEY}, {_YEAR} AS year, sum(cash_in) AS cash_in, sum(cash_out) AS cash_out, sum(cash) AS cash,
                   sum(discounted_cash) AS discounted_cash,
                   arg_max(cumulative_cash, 12 * year + month) AS cumulative_cash,
                   arg_max(cumulative_discounted_cash, 12 * year + month) AS cumulative_discounted_cash,
                   sum(penalties) AS penalties, sum(revenue) AS revenue, sum(cost) AS cost,
                   sum(overheads) AS overheads
            FROM cash_flow_by_month GROUP BY {_KEY}, {_YEAR}""",
        _OF_THE_YEAR,
        "cash_flow_by_month",
    ),
    "physicals_by_year": View(
        "Each quantity of the best schedule, per year, actuals included.",
        f"""SELECT {_KEY}, quantity, {_YEAR} AS year,
                   CASE WHEN weight IS NULL THEN sum(amount)
                        ELSE sum(amount * weight_amount) / nullif(sum(weight_amount), 0) END AS amount,
                   weight, sum(weight_amount) AS weight_amount, role, unit, material, sum(actual) AS actual
            FROM physicals_by_month GROUP BY {_KEY}, quantity, {_YEAR}, weight, role, unit, material""",
        _OF_THE_YEAR,
        "physicals_by_month",
    ),
    "bottlenecks": View(
        "Each run's resources, ranked by what their shadow prices say 1% more capacity is worth.",
        f"""SELECT {_KEY}, resource, rank() OVER (PARTITION BY {_KEY} ORDER BY sum(price * capacity) DESC) AS rank,
                   sum(price * capacity) / 100 AS value_of_one_percent,
                   sum(price * (last_period - first_period + 1)) AS value_of_one_unit, max(price) AS peak_price,
                   min(first_period) FILTER (WHERE price > 0) AS first_period,
                   max(last_period) FILTER (WHERE price > 0) AS last_period
            FROM shadow_prices GROUP BY {_KEY}, resource""",
        {
            "rank": ("", "1 for the tightest. Prices alone cannot be ranked: a tonne is not a metre."),
            "value_of_one_percent": ("money", "The NPV that 1% more capacity throughout adds to the LP, at most."),
            "value_of_one_unit": ("money", "The same for one more unit in every period."),
            "peak_price": ("money per resource", "The highest shadow price."),
            "first_period": ("period", "The first period with a price."),
            "last_period": ("period", "The last period with a price."),
        },
        "shadow_prices",
    ),
    "epsilon_trade_off": View(
        "What each ε cost in time and model size, and the gap it gave.",
        f"""SELECT {_KEY}, solve_id, epsilon, method, solver, status, npv, gap, model_bound, model_gap, gamma,
                   variables, constraints, build_seconds + solve_seconds + reconstruct_seconds AS seconds
            FROM metrics WHERE epsilon IS NOT NULL""",
        {"seconds": ("seconds", "Building, solving and reconstructing.")},
        "metrics",
    ),
    "what_ifs": View(
        "The scenarios of one call, side by side. Runs made without what-ifs are not listed.",
        f"""SELECT {_KEY}, batch_id, source, created_at, what_if, npv,
                   npv - max(npv) FILTER (WHERE scenario = '{BASE_SCENARIO}') OVER ({_BATCH}) AS npv_change,
                   upper_bound, gap, scheduled_activities, interrupted, count(*) OVER ({_BATCH}) AS scenarios,
                   penalties, overheads, closure_period, after_tax_npv
            FROM runs QUALIFY bool_or(scenario <> '{BASE_SCENARIO}') OVER ({_BATCH})""",
        {
            "npv_change": ("money", "The NPV less the base case's."),
            "scenarios": ("count", "The runs of this mine in the batch."),
        },
        "runs",
    ),
    "what_if_activities": View(
        "For each activity, the scenarios of a batch that schedule it.",
        f"""SELECT w.batch_id, w.mine, w.source, a.activity_id, min(a.kind) AS kind, min(a.input_value) AS input_value,
                  CASE WHEN bool_and(a.scheduled) THEN 'in_every_plan' WHEN bool_or(a.scheduled) THEN 'marginal'
                       ELSE 'in_no_plan' END AS verdict,
                  count(*) FILTER (WHERE a.scheduled) AS plans, count(*) AS scenarios,
                  list_sort(list(w.scenario) FILTER (WHERE a.scheduled)) AS scheduled_in,
                  min(a.start_period) AS first_start_period, max(a.start_period) AS last_start_period,
                  arg_max(coalesce(a.full_value, a.value), w.scenario = '{BASE_SCENARIO}') AS value
           FROM what_ifs w JOIN activities a ON a.run_id = w.run_id
           GROUP BY w.batch_id, w.mine, w.source, a.activity_id""",
        {
            "batch_id": ("", "Shared by the scenarios of one call."),
            "source": ("", "Where the design was read from."),
            "verdict": ("", "`in_every_plan`, `marginal` (in some) or `in_no_plan`."),
            "plans": ("count", "The scenarios that schedule it."),
            "scenarios": ("count", "The scenarios in the batch."),
            "scheduled_in": ("", "The names of those that schedule it."),
            "first_start_period": ("period", "Its earliest start among them."),
            "last_start_period": ("period", "Its latest start among them."),
            "value": ("money", "Its whole value with its sales, in the base case if the batch has that."),
        },
        "activities",
    ),
}
