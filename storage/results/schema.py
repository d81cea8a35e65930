"""The columns of every result table.

They are the same for every mine, so that one glob reads all runs: a mine's own resources and attributes are rows or
map keys, never columns. Columns may be added, but never removed, renamed or given another type.
"""

from typing import NamedTuple

FORMAT_VERSION = 4
FORMAT_KEY = "orepass_format_version"
BASE_SCENARIO = "base"

TEXT, WHOLE, NUMBER, FLAG, DATE, TIME = "VARCHAR", "BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP"
TEXTS, NUMBERS = "VARCHAR[]", "DOUBLE[]"
TEXT_MAP, NUMBER_MAP = "MAP(VARCHAR, VARCHAR)", "MAP(VARCHAR, DOUBLE)"

REASONS = {
    "beyond_horizon": "Cannot finish within the horizon",
    "misses_deadline": "Cannot finish by its deadline",
    "never_fits": "Needs more of a resource than is ever available",
    "predecessor_removed": "Needs a predecessor that was ruled out",
    "successor_removed": "Must be followed by work that was ruled out",
    "breaks_target": "Even alone, it would exceed a hard target",
    "never_pays": "Never pays for the work it needs",
    "outside_pit": "Outside the richest part of the mine, and not chosen",
    "alternative_chosen": "An alternative was chosen instead",
    "not_chosen": "Possible, but not in the best schedule found",
}
COSTS = {
    "charge": "charges",
    "royalty": "royalties",
    "operating": "operating_cost",
    "rehandling": "rehandling",
    "overhead": "overheads",
    "closing": "closing_cost",
    "capital": "capital",
}
"""The categories of `cash_lines` that are payments, each with its column of `accounts`."""
DRIVERS = (
    "link",
    "max_lag",
    "max_wait",
    "apart",
    "date",
    "calendar",
    "resource",
    "target",
    "destination",
    "overhead",
    "price",
    "interest",
    "progress",
    "freeze",
    "steady",
    "none",
)


class Column(NamedTuple):
    name: str
    type: str
    unit: str
    description: str


class Table(NamedTuple):
    row: str
    """What one row stands for."""
    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


RUN_KEY = (
    Column("run_id", TEXT, "", "The run, and the name of its folder."),
    Column("mine", TEXT, "", "The design's name."),
    Column("scenario", TEXT, "", "The what-if's name, or `base`."),
)
"""Every table begins with these, which spares most queries a join that would open a file per run."""


def _table(row: str, *columns: tuple[str, str, str, str]) -> Table:
    return Table(row, (*RUN_KEY, *(Column(*column) for column in columns)))


_SOLVE = (
    ("solve_id", TEXT, "", "The solve, unique within its run."),
    ("is_best", FLAG, "", "Whether this solve gave the run's best schedule."),
)
_ACTIVITY_ID = ("activity_id", TEXT, "", "The activity's id in the design.")
_RESOURCE = ("resource", TEXT, "", "The resource's name in the design.")
_MODE = ("mode", TEXT, "", "`renewable`, or `cumulative` where unused capacity carries over.")
_STATUS = ("status", TEXT, "", "`planned` or `left_out`; when re-planning, also `finished` or `under_way`.")
_VALUE = (
    "value",
    NUMBER,
    "money",
    "With its sales and what its material fetches, under the what-if, less what was sunk before a re-plan.",
)
_TIMING = (
    ("start_period", WHOLE, "period", "The first period of work; for a milestone, the one after its finish."),
    ("finish_period", WHOLE, "period", "The last period of work. Actual periods may lie before period 1."),
    ("start_date", DATE, "", "The first day of work; for a milestone, the day it is reached."),
    ("finish_date", DATE, "", "The last day of work."),
    (
        "discounted_value",
        NUMBER,
        "money",
        "The value, discounted. Penalties, overheads and opening stocks are in the NPV, but not here.",
    ),
)
_MONTH = (
    ("year", WHOLE, "", "The calendar year or, without a start date, the year of the plan from 1."),
    ("month", WHOLE, "", "The month of that year, 1 to 12."),
)
_FINANCIAL = (
    (
        "financial_year",
        WHOLE,
        "",
        "Named for the calendar year in which it ends. Without `financial_year_start`, `year`.",
    ),
    ("financial_quarter", WHOLE, "", "The quarter of that year, 1 to 4."),
)
_UNIT = ("unit", TEXT, "", "Such as `t`, `g/t` or, for machines, `unit-days`. Null where the design gives none.")
_MATERIAL = ("material", TEXT, "", "`ore`, `waste` or `fill`, if it is an amount of that alone.")
_UTILISATION = ("utilisation", NUMBER, "fraction", "`used / capacity`. Null where there is no capacity.")
_CASH = (
    ("cash_in", NUMBER, "money", "What the activities and destinations that earn bring in then."),
    ("cash_out", NUMBER, "money", "What the others cost, with overheads and penalties, as a positive amount."),
    ("cash", NUMBER, "money", "`cash_in - cash_out`."),
    ("discounted_cash", NUMBER, "money", "The cash, discounted."),
    ("cumulative_cash", NUMBER, "money", "The cash so far."),
    ("cumulative_discounted_cash", NUMBER, "money", "The discounted cash so far. It ends at the NPV."),
)
_PENALTIES = ("penalties", NUMBER, "money", "The part of `cash_out` that is for missed targets and long waits.")
_OVERHEADS = ("overheads", NUMBER, "money", "The part of `cost` that is overheads and closing costs.")
_GROSS = (
    ("revenue", NUMBER, "money", "What is sold, before any cost. `cash_in` is net of the earners' own costs."),
    ("cost", NUMBER, "money", "All that is spent. `cash` is `revenue - cost - penalties`."),
)
_QUANTITY = (
    "quantity",
    TEXT,
    "",
    "One of `quantities` that is an amount or a mean, or `revenue`, `cost`, `penalties` or `cash`.",
)
_PHYSICAL = (
    *_MONTH,
    ("amount", NUMBER, "quantity", "The total or, with a weight, the mean. A mean with no weight is null."),
    ("weight", TEXT, "", "The quantity that the mean is weighted by. Null for a total."),
    ("weight_amount", NUMBER, "weight", "The total of the weight, with which means can be combined."),
    ("role", TEXT, "", "`tonnes`, `grade`, `metal`, `metres`, `rate` or `other`; or `money`."),
    *_FINANCIAL,
    _UNIT,
    _MATERIAL,
    ("actual", NUMBER, "quantity", "The part of a total that was done, or sunk, before a re-plan. Null for a mean."),
)
_CONTENT = (
    ("quantity", TEXT, "", "The material, or a quantity or grade that travels with it."),
    *_MONTH,
)
_OF_CONTENT = (
    ("weight", TEXT, "", "For a grade, the quantity that its means are weighted by. Null for a total."),
    ("role", TEXT, "", "`material`, or as in `physicals_by_month`."),
    _UNIT,
    *_FINANCIAL,
)
_WINDOW = (
    ("first_period", WHOLE, "period", "The window's first period."),
    ("last_period", WHOLE, "period", "The window's last period."),
    ("first_date", DATE, "", "The window's first day."),
    ("last_date", DATE, "", "The window's last day."),
)

TABLES = {
    "runs": _table(
        "run",
        ("created_at", TIME, "UTC", "When the run was made."),
        ("batch_id", TEXT, "", "Shared by the scenarios of one call."),
        ("source", TEXT, "", "Where the design was read from."),
        (
            "npv",
            NUMBER,
            "money",
            "The net present value of the best schedule, net of overheads and penalties, before tax.",
        ),
        ("upper_bound", NUMBER, "money", "No feasible schedule of the whole input, and its freeze, is worth more."),
        ("gap", NUMBER, "fraction", "`(upper_bound - npv) / abs(npv)`. Null if the NPV is 0 and the bound is not."),
        ("best_solve_id", TEXT, "", "The solve that gave the best schedule."),
        ("seconds", NUMBER, "seconds", "Wall-clock time of the optimisation."),
        ("interrupted", FLAG, "", "Whether the run was stopped early. The schedule and the bound still hold."),
        ("activities", WHOLE, "count", "Activities in the design."),
        ("scheduled_activities", WHOLE, "count", "Activities in the best schedule."),
        ("links", WHOLE, "count", "Links in the design."),
        ("redundant_links", WHOLE, "count", "Links that preprocessing found implied by others."),
        ("preprocessing_seconds", NUMBER, "seconds", "Time spent on pruning and the nested-pit filter."),
        ("pit_alpha_used", NUMBER, "fraction", "The nested-pit filter's α. Null where it did not run."),
        ("horizon", WHOLE, "periods", "The number of periods."),
        ("discount_rate", NUMBER, "fraction per period", "The discount rate."),
        ("annual_discount_rate", NUMBER, "fraction per year", "The same rate over 365 days."),
        ("resource_mode", TEXT, "", "`renewable`, `cumulative` or `mixed`."),
        ("start_date", DATE, "", "The first day of period 1. Without it, all dates in the run are null."),
        ("period_days", NUMBER, "days", "The length of a period; the mean, where periods are months."),
        ("period_months", WHOLE, "months", "Calendar months in a period, or 0 where periods are counted in days."),
        ("status_period", WHOLE, "period", "When re-planning, the first period still to be planned."),
        ("what_if", TEXT, "JSON", "What the scenario changes. Null in the base case."),
        ("method", TEXT, "", "The setting: `best` or `paper`."),
        ("epsilon", NUMBERS, "", "One aggregated solve per value: the setting, or those chosen in its place."),
        ("solver", TEXT, "", "The setting. `metrics.solver` says which one each solve used."),
        ("time_limit", NUMBER, "seconds", "The setting."),
        ("work_limit", NUMBER, "work units", "The setting. Where given, it replaced the time limit."),
        ("target_gap", NUMBER, "fraction", "The setting."),
        ("pit_alpha", TEXT, "", "The setting: `auto`, `off` or a number."),
        ("workers", WHOLE, "cores", "The cores the run could use."),
        ("seed", WHOLE, "", "The setting."),
        ("started_from", TEXT, "", "The run whose schedule was the starting point."),
        ("flow_run_id", TEXT, "", "The Prefect flow run."),
        ("fingerprint", TEXT, "", "Equal for equal inputs, whatever their file format or settings."),
        ("attribute_types", TEXT_MAP, "", "The SQL type that each attribute's values have."),
        ("warnings", TEXTS, "", "What was doubtful in the input."),
        ("orepass_version", TEXT, "", "The release that made the run."),
        ("versions", TEXT_MAP, "", "The versions of Python and of the numerical libraries."),
        ("format_version", WHOLE, "", "The format of the run's files."),
        ("penalties", NUMBER, "money", "What the best schedule's missed targets and long waits cost, discounted."),
        ("cash_timing", TEXT, "", "`finish`, or `spread` where cash falls evenly over the periods of work."),
        ("first_ore_activity", TEXT, "", "The first to start of those that yield ore. Null if none is scheduled."),
        ("first_ore_period", WHOLE, "period", "Its start."),
        ("first_ore_date", DATE, "", "Its first day."),
        ("freeze_period", WHOLE, "period", "The setting: the last period of the freeze."),
        ("freeze_exceptions", WHOLE, "count", "Activities with which it could not be kept. `warnings` names each."),
        ("max_npv_loss", NUMBER, "fraction", "The setting."),
        ("npv_given_up", NUMBER, "money", "The best NPV found, less `npv`. Null without that setting."),
        ("start_npv", NUMBER, "money", "With that setting: the earlier plan's, made feasible in its own order."),
        (
            "moved_activities",
            WHOLE,
            "count",
            "Of the work not yet started, what starts otherwise than in `started_from`.",
        ),
        ("largest_move", WHOLE, "periods", "The furthest that one of them moved."),
        ("added_activities", WHOLE, "count", "Of that work, what is scheduled now and was not then."),
        ("dropped_activities", WHOLE, "count", "Of that work, what was scheduled then and is not now."),
        ("machines", WHOLE, "count", "The machines that the search and the bound were spread over."),
        ("resumed_seconds", NUMBER, "seconds", "How far the unfinished run had got that this one went on from, or 0."),
        ("year_start_month", WHOLE, "", "The first month of the financial year."),
        ("out_of_sequence", TEXT, "", "When re-planning, the setting: `override` or `retain`."),
        ("last_ore_period", WHOLE, "period", "The last in which ore is mined. Null if none is."),
        ("last_ore_date", DATE, "", "Its last day."),
        ("closure_period", WHOLE, "period", "The last in which work is done or material moves. Null if there is none."),
        ("closure_date", DATE, "", "Its last day."),
        ("overheads", NUMBER, "money", "The overheads and closing costs in the NPV, discounted."),
        ("tax_rate", NUMBER, "fraction", "The setting."),
        ("depreciation_years", NUMBER, "years", "The setting."),
        ("opening_losses", NUMBER, "money", "The setting."),
        ("after_tax_npv", NUMBER, "money", "Of `accounts`, so without penalties. Null without a tax rate."),
        ("irr", NUMBER, "fraction per year", "Of the yearly `after_tax_cash`. Null unless that begins with an outlay."),
        ("payback_years", NUMBER, "years", "Until that cash so far is positive for good. Null if it never is."),
        ("advice", TEXTS, "", "Where the horizon or fixed rates, and not the economics, shape the plan."),
    ),
    "metrics": _table(
        "solve, which is one attempt at a schedule",
        *_SOLVE,
        (
            "method",
            TEXT,
            "",
            "`mip` or `decomposition` for an aggregated model; otherwise the stage, such as `refine`.",
        ),
        ("epsilon", NUMBER, "", "The aggregation parameter ε. Null for other solves."),
        ("solver", TEXT, "", "The solver that was used."),
        (
            "status",
            TEXT,
            "",
            "`optimal`, `feasible`, `time_limit`, `infeasible`, `interrupted`, `skipped` or `failed`.",
        ),
        (
            "npv",
            NUMBER,
            "money",
            "The NPV of the solve's schedule. Null if it has none, or it was set aside to move less.",
        ),
        ("gap", NUMBER, "fraction", "That NPV's gap to the run's `upper_bound`."),
        (
            "model_bound",
            NUMBER,
            "money",
            "What the model claims. It may hold only for a filtered input, or not at all.",
        ),
        ("model_gap", NUMBER, "fraction", "The NPV's gap to `model_bound`, as in the paper's tables."),
        ("true_bound", NUMBER, "money", "A bound on the whole input, where this solve proved one."),
        ("gamma", NUMBER, "fraction", "The paper's approximation factor γ."),
        ("gamma_guaranteed", FLAG, "", "Whether γ's conditions held in this solve."),
        ("variables", WHOLE, "count", "The model's variables."),
        ("constraints", WHOLE, "count", "The model's rows."),
        ("scheduled_activities", WHOLE, "count", "Activities in the solve's schedule."),
        ("build_seconds", NUMBER, "seconds", "Time spent building the model."),
        ("solve_seconds", NUMBER, "seconds", "Time spent solving or searching."),
        ("reconstruct_seconds", NUMBER, "seconds", "Time spent turning the model's answer into a schedule."),
        ("message", TEXT, "", "Why a solve failed, or why its solver was chosen."),
    ),
    "schedules": _table("solve and scheduled activity", *_SOLVE, _ACTIVITY_ID, _STATUS, _VALUE, *_TIMING),
    "paces": _table(
        "solve and unbroken stretch of work at one pace, of each activity that is not at full pace throughout",
        *_SOLVE,
        _ACTIVITY_ID,
        (
            "from_period",
            WHOLE,
            "period",
            "The first period. Periods without work, and work done before a re-plan, have no row.",
        ),
        ("to_period", WHOLE, "period", "The last period."),
        (
            "pace",
            NUMBER,
            "fraction",
            "The share of its full pace in each. They add up to its duration, less any work done.",
        ),
        ("from_date", DATE, "", "The first day."),
        ("to_date", DATE, "", "The last day."),
    ),
    "material_flows": _table(
        "solve and amount of material that moves to a destination",
        *_SOLVE,
        ("period", WHOLE, "period", "When it moves."),
        ("date", DATE, "", "The period's first day."),
        ("activity_id", TEXT, "", "The activity that mines it. Null if it is reclaimed."),
        ("stockpile", TEXT, "", "The stockpile that it is reclaimed from. Null if it is mined."),
        ("destination", TEXT, "", "The plant or stockpile that it goes to."),
        ("amount", NUMBER, "material", "Of the quantity that the setting `material` names."),
        ("cash", NUMBER, "money", "What it fetches on arrival, less any rehandling."),
    ),
    "activities": _table(
        "activity of the design, with its place in the best schedule",
        _ACTIVITY_ID,
        ("name", TEXT, "", "The attribute `name` or `Description`, if the design has it."),
        ("kind", TEXT, "", "The attribute `kind` or `Type`, if the design has it."),
        ("scheduled", FLAG, "", "Whether the best schedule has the activity."),
        _STATUS,
        ("duration", WHOLE, "periods", "As in the design."),
        _VALUE,
        *_TIMING,
        ("reason", TEXT, "", f"Why it is left out: {', '.join(f'`{reason}`' for reason in REASONS)}."),
        ("missing_predecessor", TEXT, "", "For an activity left out: a predecessor that is left out too, if any."),
        ("preprocessing", TEXT, "", "`kept`, or the reason it was set aside. The search may take back `outside_pit`."),
        ("input_value", NUMBER, "money", "The design's own value, without sales, any what-if or progress."),
        ("input_revenue", NUMBER, "money", "The part of `input_value` that a what-if's revenue factor scales."),
        ("earliest_start", WHOLE, "period", "As in the design."),
        ("deadline", WHOLE, "period", "As in the design."),
        ("mandatory", FLAG, "", "As in the design."),
        *((axis, NUMBER, "as in the design", f"The attribute `{axis}`, if the design has it.") for axis in "xyz"),
        ("resource_use", NUMBER_MAP, "resource per period", "What it draws while working: `resource_use['ore_t']`."),
        ("attributes", TEXT_MAP, "", "All the design's other columns, as text: `attributes['zone']`."),
        ("input_order", WHOLE, "", "Its place in the design, from 1."),
        ("work_calendar", TEXT, "", "The calendar over whose time off it pauses: see `time_off`."),
        ("chosen_instead", TEXT, "", "For an activity left out: the alternative that took its place, if any."),
        ("driver", TEXT, "", f"What keeps it from being a period sooner: {', '.join(f'`{d}`' for d in DRIVERS)}."),
        ("driver_name", TEXT, "", "The limit, overhead or calendar that does; `freeze` for the date of its end."),
        ("driver_activity", TEXT, "", "The activity it waits for or, if none, its closest predecessor."),
        ("free_float", WHOLE, "periods", "How far it can slip with nothing else moved and every hard rule kept."),
        ("total_float", WHOLE, "periods", "How far, if linked work moves too. Capacities and targets are not counted."),
        ("access_activities", WHOLE, "count", "For an activity left out: the others left out that it needs."),
        ("access_cost", NUMBER, "money", "What those cost, less what they earn, undiscounted."),
        ("capacity_worth", NUMBER, "money", "What it and they would draw, at mean shadow prices, undiscounted."),
        ("full_value", NUMBER, "money", "`value`, with what was sunk before a re-plan."),
        ("totals", NUMBER_MAP, "quantity", "What the schedule has of each summed quantity: `totals['ore_t']`."),
        ("actual_totals", NUMBER_MAP, "quantity", "The part of `totals` that was done before a re-plan."),
        ("slowed_by", TEXT, "", "The resource, target or plant that is used up while it is below its full pace."),
        (
            "overhead_cost",
            NUMBER,
            "money",
            "For an activity left out: the overheads that it and its access add, if last.",
        ),
        ("least_pace", NUMBER, "fraction", "The design's `min_pace`."),
        ("mean_pace", NUMBER, "fraction", "Over the working periods to come, from its start to its finish."),
        ("splits", WHOLE, "count", "How often it stands, outside its calendar's time off."),
        ("material_value", NUMBER, "money", "The part of `value` that its material fetches, less rehandling."),
        ("discounted_material_value", NUMBER, "money", "The same part of `discounted_value`."),
        ("binding", TEXT, "", "If it is tied to other work: what keeps them from being sooner together. As `driver`."),
        ("binding_name", TEXT, "", "The resource, target or destination that does."),
        ("binding_activity", TEXT, "", "Of that work, what meets the date or freeze, or adds most to the limit."),
        ("pulled_activities", WHOLE, "count", "The others that would move too; up to the one that meets a date."),
    ),
    "links": _table(
        "link of the design",
        ("predecessor", TEXT, "", "The id of the activity that is needed."),
        ("successor", TEXT, "", "The id of the activity that needs it."),
        ("type", TEXT, "", "`FS`, `SS`, `FF` or `SF`."),
        ("lag", WHOLE, "periods", "May be negative."),
        ("max_lag", WHOLE, "periods", "The successor must follow within so many elapsed periods."),
        ("any_of", TEXT, "", "Of the links into one successor that share this label, one must hold."),
        ("lag_calendar", TEXT, "", "The calendar whose working periods the lag counts. Null for elapsed time."),
        ("rule", TEXT, "", "The rule of the sequencing table that made the link. Null if it was listed."),
        ("order_only", FLAG, "", "Whether the successor can do without the predecessor."),
        ("max_wait", WHOLE, "periods", "The longest lag, if both ends are scheduled."),
        ("wait_penalty", NUMBER, "money per period", "The cost of waiting longer. Null if that is forbidden."),
        ("excess_wait", WHOLE, "periods", "By how much the best schedule exceeds `max_wait`."),
    ),
    "resources": _table(
        "change of capacity in the design",
        _RESOURCE,
        _MODE,
        ("from_period", WHOLE, "period", "The row holds from here until the resource's next row."),
        ("capacity", NUMBER, "resource per period", "Before any what-if or progress."),
    ),
    "resource_usage": _table(
        "solve, resource and period",
        *_SOLVE,
        _RESOURCE,
        _MODE,
        ("period", WHOLE, "period", "1 to the horizon."),
        ("date", DATE, "", "The period's first day."),
        ("used", NUMBER, "resource", "Drawn in the period, actuals included."),
        ("capacity", NUMBER, "resource", "Supplied, with expansions. A cumulative resource may also use its stock."),
        _UNIT,
    ),
    "production_by_month": _table(
        "resource and month of the best schedule; a period that spans months is shared among them by its days",
        _RESOURCE,
        *_MONTH,
        ("used", NUMBER, "resource", "Drawn in the month, actuals included."),
        ("capacity", NUMBER, "resource", "Supplied in the month."),
        _UTILISATION,
        *_FINANCIAL,
        _UNIT,
        ("actual", NUMBER, "resource", "The part of `used` that was drawn before a re-plan."),
    ),
    "resource_utilisation": _table(
        "resource of the best schedule",
        _RESOURCE,
        _MODE,
        ("used", NUMBER, "resource", "Drawn over the horizon."),
        ("capacity", NUMBER, "resource", "Supplied over the horizon."),
        _UTILISATION,
        ("peak_used", NUMBER, "resource per period", "The most drawn in one period."),
        ("periods_near_capacity", WHOLE, "periods", "Periods that draw at least 95% of their supply."),
        _UNIT,
    ),
    "cash_flow": _table(
        "solve and period",
        *_SOLVE,
        ("period", WHOLE, "period", "0 to the horizon. Only milestones finish in period 0."),
        ("date", DATE, "", "The period's last day, on which its cash falls."),
        *_CASH,
        ("model_cumulative_discounted_cash", NUMBER, "money", "The aggregated model's, linear between breakpoints."),
        _PENALTIES,
        *_GROSS,
        _OVERHEADS,
        ("discount_factor", NUMBER, "fraction", "What a unit of cash in the period adds to the NPV."),
    ),
    "cash_flow_by_month": _table(
        "month of the best schedule", *_MONTH, *_CASH, _PENALTIES, *_GROSS, *_FINANCIAL, _OVERHEADS
    ),
    "cash_lines": _table(
        "named source of the best schedule's cash, and month in which it has any",
        (
            "line",
            TEXT,
            "",
            "A price, charge, overhead, stockpile or target; `waiting`; or the `activities`' own money.",
        ),
        ("category", TEXT, "", f"`revenue`, {', '.join(f'`{name}`' for name in COSTS)} or `penalty`."),
        ("group_name", TEXT, "", "The price's destination, the overhead's group, or the kind of the activities."),
        ("quantity", TEXT, "", "What a price, charge or royalty is paid on."),
        *_MONTH,
        ("cash", NUMBER, "money", "Negative for a cost."),
        ("discounted_cash", NUMBER, "money", "The cash, discounted. These add up to the NPV."),
        ("sunk", NUMBER, "money", "What fell before a re-plan, and is not in `cash`."),
        *_FINANCIAL,
    ),
    "accounts": _table(
        "financial year of the best schedule, up to its last cash, with what was sunk before a re-plan",
        ("year", WHOLE, "", "The financial year, which by default is the calendar's."),
        ("revenue", NUMBER, "money", "The cash lines of that category."),
        *((column, NUMBER, "money", f"Those of `{name}`, as a positive amount.") for name, column in COSTS.items()),
        ("pre_tax_cash", NUMBER, "money", "The revenue less all those. Penalties are no payment."),
        ("depreciation", NUMBER, "money", "Of capital, in a straight line. The last year takes what is left."),
        ("profit", NUMBER, "money", "`pre_tax_cash + capital - depreciation`."),
        ("taxable_income", NUMBER, "money", "The profit, less losses brought forward, or 0."),
        ("loss_carried", NUMBER, "money", "The losses still unused at the year's end."),
        ("tax", NUMBER, "money", "Paid at the year's end or, in the last year, with the last cash."),
        ("sunk", NUMBER, "money", "The part of `pre_tax_cash - tax` that fell before a re-plan."),
        ("after_tax_cash", NUMBER, "money", "`pre_tax_cash - tax - sunk`."),
        ("cumulative_cash", NUMBER, "money", "`after_tax_cash` so far."),
        ("discounted_pre_tax_cash", NUMBER, "money", "These add up to the NPV plus the penalties."),
        ("discounted_cash", NUMBER, "money", "`after_tax_cash`, discounted. These add up to `runs.after_tax_npv`."),
        ("length", NUMBER, "years", "The part of the year that is planned."),
        ("discounted_over", NUMBER, "years", "The time over which its tax is discounted."),
        ("unpaid", NUMBER, "years", "The part of `length` before payback."),
    ),
    "mined_and_milled": _table(
        "quantity and month of the best schedule, of the material that goes to destinations",
        *_CONTENT,
        ("mined", NUMBER, "quantity", "Sent from the mine to any destination. Of a grade, each figure is a mean."),
        ("milled", NUMBER, "quantity", "Fed to plants other than dumps, from the mine or from stockpiles."),
        ("dumped", NUMBER, "quantity", "Sent to plants that pay nothing, where others do pay."),
        ("stock", NUMBER, "quantity", "On all stockpiles at the month's end."),
        *_OF_CONTENT,
    ),
    "plant_feed": _table(
        "plant, quantity and month of the best schedule",
        ("plant", TEXT, "", "A destination that is no stockpile."),
        *_CONTENT,
        ("direct", NUMBER, "quantity", "Straight from the mine. Of a grade, each figure is a mean."),
        ("reclaimed", NUMBER, "quantity", "From stockpiles."),
        ("feed", NUMBER, "quantity", "Both together."),
        ("capacity", NUMBER, "material", "For the material: the most that the plant takes. Null for no limit."),
        *_OF_CONTENT,
    ),
    "stocks": _table(
        "stockpile, quantity and month of the best schedule",
        ("stockpile", TEXT, "", "Its name."),
        *_CONTENT,
        ("added", NUMBER, "quantity", "From the mine. Of a grade, each figure is a mean."),
        ("reclaimed", NUMBER, "quantity", "Sent on to plants."),
        ("stock", NUMBER, "quantity", "At the month's end, perfectly mixed."),
        ("capacity", NUMBER, "material", "For the material: the most that it holds. Null for no limit."),
        *_OF_CONTENT,
    ),
    "cut_off": _table(
        "plant that is no dump, measure of grade and month of the best schedule",
        ("plant", TEXT, "", "The plant."),
        ("quantity", TEXT, "", "A grade or, without one, a quantity in a unit of material; or `net value` there."),
        *_MONTH,
        ("cut_off", NUMBER, "grade", "The lowest that goes straight from the mine to the plant. Null if none does."),
        ("best_withheld", NUMBER, "grade", "The highest that the plant could take, but goes to a stockpile or dump."),
        ("lowest_reclaimed", NUMBER, "grade", "The lowest that it gets from a stockpile."),
        _UNIT,
        *_FINANCIAL,
    ),
    "shadow_prices": _table(
        "resource and window of periods",
        _RESOURCE,
        *_WINDOW,
        (
            "price",
            NUMBER,
            "money per resource",
            "The NPV that one more unit, in any one of its periods, adds to the LP.",
        ),
        ("capacity", NUMBER, "resource", "Supplied in the whole window."),
    ),
    "progress": _table(
        "report of progress during the optimisation",
        ("seconds", NUMBER, "seconds", "Time since the optimisation began."),
        (
            "stage",
            TEXT,
            "",
            "The stage that reported. `shared` is a schedule from another machine or scenario.",
        ),
        ("npv", NUMBER, "money", "The best NPV so far."),
        ("upper_bound", NUMBER, "money", "The lowest true bound so far."),
        ("gap", NUMBER, "fraction", "The gap between them."),
    ),
    "operators": _table(
        "operator of the search",
        ("name", TEXT, "", "The operator."),
        ("calls", WHOLE, "count", "How often it ran, over all threads."),
        ("seconds", NUMBER, "seconds", "The time that it took."),
        ("gain", NUMBER, "money", "What it added to the best NPV. A first schedule counts for nothing."),
    ),
    "targets": _table(
        "target, group and window of the best schedule",
        ("target", TEXT, "", "The target's name, which several rows of the design may share."),
        ("input_order", WHOLE, "", "Its row among the design's targets, from 1."),
        ("quantity", TEXT, "", "What is summed or, with a weight, averaged."),
        ("weight", TEXT, "", "The quantity that a grade's mean is weighted by. Null for a total."),
        ("group_name", TEXT, "", "The value of the target's `by` attribute. Null without one."),
        *_WINDOW,
        ("achieved", NUMBER, "quantity", "The total or the mean grade, actuals included. Null if there is no weight."),
        ("achieved_weight", NUMBER, "weight", "The total of the weight. Null for a total."),
        ("min", NUMBER, "quantity", "The lower limit, scaled where the window is cut short. Null for none."),
        ("max", NUMBER, "quantity", "The upper limit, likewise."),
        ("hard", FLAG, "", "Whether the target has no penalty, and so must be met."),
        (
            "miss",
            NUMBER,
            "quantity",
            "How far outside the limits it and its change are. For a grade, in grade × weight.",
        ),
        ("excused", NUMBER, "quantity", "When re-planning, the part of the miss owed to the past, which is free."),
        ("missed", FLAG, "", "Whether there is a miss beyond what is excused."),
        (
            "penalty",
            NUMBER,
            "money",
            "What the miss costs, discounted. With long waits, these add up to `runs.penalties`.",
        ),
        ("shadow_price", NUMBER, "money per unit of miss", "The NPV that easing the limit adds to the LP, if known."),
        _UNIT,
        ("destinations", TEXT, "", "The target's `at`. Null if it sums what is mined."),
        ("change", NUMBER, "quantity", "From the window before. Null unless it is limited."),
        ("max_rise", NUMBER, "quantity", "The limit on that change. Null for none."),
        ("max_fall", NUMBER, "quantity", "Likewise."),
    ),
    "choices": _table(
        "option of a choice that the design leaves open",
        ("kind", TEXT, "", "`alternative` (under a maximum `count` over `life`), `link` (`any_of`) or `expansion`."),
        ("choice", TEXT, "", "The target's name, the links' label, or the resource that is expanded."),
        ("group_name", TEXT, "", "The target's group, or the links' successor."),
        ("activity_id", TEXT, "", "The option: a member of the group, the link's predecessor, or the expansion."),
        ("chosen", FLAG, "", "Whether the best schedule has it; for a link, whether it holds, as several may."),
        ("finish_period", WHOLE, "period", "When the option finishes, if chosen."),
        ("finish_date", DATE, "", "Its last day, if chosen."),
        ("capacity", NUMBER, "resource per period", "What an expansion adds from the period after."),
    ),
    "time_off": _table(
        "calendar and unbroken window of time off within the horizon",
        ("calendar", TEXT, "", "The calendar's name."),
        *_WINDOW,
    ),
    "rules": _table(
        "row of the design's targets, prices, charges, apart, expansions, destinations, stocks and overheads",
        ("rule", TEXT, "", "The design's table."),
        ("name", TEXT, "", "What the row is about: its first cell."),
        ("terms", TEXT, "", "The row's other cells, before any what-if, such as `from_period=366, price=52`."),
    ),
    "physicals_by_month": _table("quantity and month of the best schedule, actuals included", _QUANTITY, *_PHYSICAL),
    "physicals_by_group": _table(
        "quantity, month and value of an attribute such as kind, level or zone, where there is any",
        ("attribute", TEXT, "", "What the split is by. Each attribute's rows cover the whole schedule."),
        (
            "group_name",
            TEXT,
            "",
            "The attribute's value. Null for the activities that have none; `(site)` for cash of no activity.",
        ),
        _QUANTITY,
        *_PHYSICAL,
    ),
    "quantities": _table(
        "resource or numeric column of the design, and each part of its tonnes that is ore, waste or fill",
        ("quantity", TEXT, "", "Its name."),
        ("unit", TEXT, "", "Of its cells, with any scale."),
        ("basis", TEXT, "", "What a cell is: `total`, `rate`, `held`, `mean` or `label`."),
        ("weight", TEXT, "", "The quantity that a mean is weighted by."),
        ("covers", TEXT, "", "The activities for which it counts, in words. Null for all."),
        ("role", TEXT, "", "As in `physicals_by_month`; or `flow` or `money`, which are no physicals."),
        _MATERIAL,
        ("amount", TEXT, "", "The column that it was worked out from."),
        ("total_unit", TEXT, "", "Of its totals, of what it holds, or of its mean."),
        ("activities", WHOLE, "count", "The activities that have any of it. Null for a label."),
    ),
}

ADDED_TABLES = {
    **dict.fromkeys(("targets", "choices", "time_off", "rules", "physicals_by_month", "physicals_by_group"), 2),
    "quantities": 3,
    **dict.fromkeys(("cash_lines", "accounts", "mined_and_milled", "plant_feed", "stocks", "cut_off"), 4),
    **dict.fromkeys(("operators", "material_flows", "paces"), 4),
}
"""The first format that has each table. Format 1 has the others."""
_OF_A_MONTH = ("financial_year", "financial_quarter")
ADDED_COLUMNS: dict[str, tuple[str, ...]] = {
    "runs": (
        *("penalties", "cash_timing", "first_ore_activity", "first_ore_period", "first_ore_date"),
        *("freeze_period", "freeze_exceptions", "max_npv_loss", "npv_given_up", "start_npv"),
        *("moved_activities", "largest_move", "added_activities", "dropped_activities"),
        *("machines", "resumed_seconds", "year_start_month", "out_of_sequence"),
        *("last_ore_period", "last_ore_date", "closure_period", "closure_date", "overheads", "advice"),
        *("tax_rate", "depreciation_years", "opening_losses", "after_tax_npv", "irr", "payback_years"),
    ),
    "activities": (
        *("work_calendar", "chosen_instead", "driver", "driver_name", "driver_activity", "free_float", "total_float"),
        *("access_activities", "access_cost", "capacity_worth", "full_value", "totals", "actual_totals"),
        *("slowed_by", "overhead_cost", "binding", "binding_name", "binding_activity", "pulled_activities"),
        *("least_pace", "mean_pace", "splits", "material_value", "discounted_material_value"),
    ),
    "links": ("max_lag", "any_of", "lag_calendar", "rule", "order_only", "max_wait", "wait_penalty", "excess_wait"),
    "cash_flow": ("penalties", "revenue", "cost", "overheads", "discount_factor"),
    "cash_flow_by_month": ("penalties", "revenue", "cost", "overheads", *_OF_A_MONTH),
    "production_by_month": (*_OF_A_MONTH, "unit", "actual"),
    **dict.fromkeys(("resource_usage", "resource_utilisation"), ("unit",)),
    "targets": ("unit", "destinations", "change", "max_rise", "max_fall"),
    **dict.fromkeys(("physicals_by_month", "physicals_by_group"), (*_OF_A_MONTH, "unit", "material", "actual")),
}
"""The columns that a run of an earlier format may lack."""
