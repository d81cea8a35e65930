"""What each column of the input means, for the reference page. `vocabulary.py` has the headers that it goes by."""

COLUMN_HELP = {
    "activities": {
        "id": "Text: `007`, `7` and `NA` are three activities.",
        "duration": (
            "Working periods at full pace, or a length with a unit: `36 h`, `2.5 days`, `2w`. 0 makes a milestone."
        ),
        "value": "Net cash, negative for a cost. A loss past 1e18, such as `-5.36e19`, means never.",
        "revenue": "With `cost`, in place of `value`. Price what-ifs need the two apart.",
        "cost": "See `revenue`.",
        "earliest_start": (
            "A period or a date before which it does not start. A date inside a longer period rounds inwards."
        ),
        "deadline": (
            "A period or a date by which it finishes, if it is scheduled. It rounds inwards too, and forces nothing in."
        ),
        "mandatory": (
            "`yes`, `sí`, `oui`, `sim`, `x`, `TRUE` or `1`: it is scheduled with all that it needs, whether or not "
            "that pays."
        ),
        "min_pace": (
            "The least share of its full pace at which it may run: `0.25` or `25%`. Blank is 1; 0 lets it stop and "
            "resume."
        ),
        "predecessors": "Its links as a list, such as `12FS+3 days,7`.",
        "successors": "Likewise.",
    },
    "precedences": {
        "predecessor": "An activity's id.",
        "successor": "The id of the activity that follows it.",
        "type": "`FS` (the default), `SS`, `FF` or `SF`.",
        "lag": (
            "Periods, a length with a unit, or a percentage of the predecessor's duration. It may be negative. A "
            "fraction rounds up."
        ),
        "max_lag": (
            "If the predecessor is scheduled, the successor is too, within this much elapsed time. A fraction rounds"
            " down."
        ),
        "any_of": (
            "Links into one successor that share this label are alternatives: at least one holds, with its "
            "predecessor scheduled."
        ),
        "lag_calendar": "`lag` counts this calendar's working periods. By default it is elapsed time, as curing is.",
        "order_only": "`yes`: the successor does not need the predecessor, and only follows it if both are scheduled.",
        "max_wait": (
            "If both ends are scheduled, the lag is at most this much elapsed time. Unlike `max_lag`, it forces "
            "nothing in."
        ),
        "wait_penalty": (
            "The cost of each period beyond `max_wait`: `100`, or `$700/week`. Blank: the limit is hard. 0: the wait"
            " is free."
        ),
    },
    "resources": {
        "resource": "The header of its column among the activities.",
        "capacity": (
            "The most per period, in that column's unit, unless `per`, `unit`, the cell or the header says otherwise."
        ),
        "from_period": (
            "A period or a date. A row holds until the resource's next row; before its first there is no capacity."
        ),
        "to_period": "The row holds until then, and interrupts the rows that have no end or that contain it.",
        "per": "`day`, `week`, `month`, `quarter` or `year`, over which the capacity is spread evenly.",
        "unit": "Of the capacity.",
        "mode": (
            "`renewable`: unused capacity is lost, as a crew's is. `cumulative`: it carries over. Default: "
            "`resource_mode`."
        ),
        "basis": (
            "What the activities' column holds: a `rate`, a `total`, or what is `held` (or `whole`), as machines are."
        ),
    },
    "progress": {
        "id": "An activity's id. Those without a row have not started.",
        "actual_start": "A period or a date, which may lie before `start_date`.",
        "actual_finish": "Likewise.",
        "remaining_duration": (
            "Working periods left. Default: the share left at full pace, or else the rest of its duration, at least 1."
        ),
        "percent_complete": (
            "Default: the first amount done over the design's, or else all but what `remaining_duration` does at "
            "full pace."
        ),
    },
    "targets": {
        "target": "Its name; by default the quantity's. Rows may share one, as for a limit that changes each year.",
        "quantity": "What is summed over each window: a numeric column, a resource, `active` or `count`.",
        "weight": (
            "Makes `quantity` a grade: the limits are on its mean, weighted by this. A window with no weight meets "
            "them."
        ),
        "where": "The activities that count: `kind=stope\\|drive;zone=North`.",
        "by": "A separate limit for each value of this attribute. A blank belongs to no group.",
        "per": (
            "The window: `7` or `week`, counted from period 1; the calendar's `month`, `quarter`, `6 months` or "
            "`year`; or `life`. Default: a period."
        ),
        "from_period": "A period or a date from which the row applies. A date inside a longer period rounds inwards.",
        "to_period": "The last to which it applies.",
        "min": "The least in a window. It may have a unit, and `60 kt/month` gives the window too.",
        "max": "The most, likewise.",
        "unit": "Of the limits.",
        "penalty": (
            "Money lost per unit missed (`25 $/t`), or for a grade per grade times weight. Blank: the limit is hard."
        ),
        "max_rise": (
            "The most by which a total may rise from one whole window to the next. A miss counts in the later one."
        ),
        "max_fall": "The most by which it may fall.",
        "at": (
            "Sums what arrives at these destinations (`mill\\|leach`), and not what is mined. Not with `where` or `by`."
        ),
    },
    "prices": {
        "quantity": "What is priced.",
        "price": (
            "Per unit of the quantity, or with a unit of its own, such as `$/oz` or `c/lb`. A negative price is a "
            "unit cost."
        ),
        "unit": "Of the price.",
        "from_period": "A row holds until the quantity's next; before its first, the price is 0.",
        "to_period": "As for resources.",
        "curve": "The row serves only the what-ifs whose `price_curve` has this name.",
        "at": "The price is paid on what arrives at this destination, in the period of arrival.",
    },
    "charges": {
        "charge": "Its name, which is a line of the accounts.",
        "quantity": "What it is paid on. `all` gives a royalty on every metal.",
        "rate": (
            "Money per unit makes a charge. A percentage makes a royalty: that share of the metal's revenue, before "
            "any charge."
        ),
        "unit": "Of the rate.",
        "metal": "The metal that a charge belongs to, if that is not its `quantity`.",
        "at": "Where it is paid. Default: wherever its metal is sold, and otherwise as mined.",
        "from_period": "As for prices.",
        "to_period": "As for prices.",
    },
    "destinations": {
        "destination": "Its name.",
        "where": "The activities that it takes material from. Blank: all.",
        "capacity": "A plant's most in a period, or a stockpile's most at the end of one. Blank: no limit.",
        "per": "As for resources: `135 kt/month` is spread evenly over the month.",
        "unit": "Of the capacity.",
        "from_period": "A plant whose capacity changes has a row for each, as a resource does.",
        "to_period": "As for resources.",
        "feeds": (
            "Makes it a stockpile, and names the plants that it can feed: `mill\\|leach`. Any other row is a plant."
        ),
        "rehandling": "The cost of each unit reclaimed.",
        "opening_stock": (
            "A stockpile's material at the outset. The activities' own headers give this too, and its grades and metal."
        ),
    },
    "overheads": {
        "overhead": "Its name.",
        "cost": "Paid in every period, days off too, up to the last period of work.",
        "per": "The time that `cost` is for, unless its cell or header says. Default: a period.",
        "unit": "Of the cost.",
        "closing_cost": "Paid in the last period of work.",
        "where": "The activities whose work keeps it open. Milestones are no work.",
        "by": "A separate overhead for each value of this attribute.",
        "opens": (
            "Blank: payment begins in period 1. `first_work`: with the group's first work, so one never worked costs"
            " nothing."
        ),
        "from_period": "Not taken: an overhead's dates follow from the schedule.",
        "to_period": "Likewise.",
    },
    "calendars": {
        "calendar": "The name that the activities' column `calendar` gives. A row with only a name has no time off.",
        "from_period": "The first period or date off. A date with no year repeats yearly. Weekdays may stand here too.",
        "to_period": "The last one off. Default: the first.",
        "every": (
            "Repeat after so many periods, or after `2 weeks`, `month` or `year`. The 31st falls on a shorter "
            "month's last day."
        ),
        "weekdays": "`Sat Sun`, `Fri-Mon` or `weekends`, between `from_period` and `to_period` if those are given.",
    },
    "apart": {
        "first": "An activity's id.",
        "second": "Another's. If both are scheduled, one finishes before the other starts, in either order.",
        "gap": "The least time between them. With 0, the default, they may follow each other directly.",
    },
    "expansions": {
        "activity": "The activity that builds it.",
        "resource": "What is expanded.",
        "capacity": "What is added in every period after the activity finishes.",
        "per": "As for resources.",
        "unit": "Of the capacity.",
    },
    "kinds": {
        "kind": "The kinds that the row is for. Any other column, except `note`, is a column of the activities.",
        "where": "The activities that it is for.",
    },
    "quantities": {
        "quantity": (
            "A new column's name, which rows for different activities may share; without `amount`, an existing column."
        ),
        "amount": "The column of the activities that it is worked out from.",
        "kind": "The kinds that it covers.",
        "where": "The activities that it covers. The others' cells count as blank.",
        "grade": "The column by which `amount` is multiplied. A blank or negative grade has no metal.",
        "grade_unit": "The grade's unit, if its header has none.",
        "recovery": "`93%`, `0.93` or `93`; a column of the activities; or the name of an assumption.",
        "payable": "Likewise.",
        "unit": (
            "Of its cells, in place of the header's; `$'000` for money. New metal is in troy ounces, or tonnes for a"
            " grade in %."
        ),
        "basis": "`total`, `rate`, `held`, `mean` or `label`.",
        "weight": "Makes it a mean, weighted by this column.",
        "role": (
            "Orders the physicals, and says what varies in a replay: `tonnes`, `grade`, `metal`, `metres`, `other`, "
            "`rate` (a mean that is no grade), `flow` or `money`."
        ),
        "material": "`ore`, `waste` or `fill`; or `mixed`, for the column of tonnes that is to be split.",
    },
    "sequencing": {
        "rule": "Its name, which each link that it makes has in the results.",
        "predecessor": "Activities, chosen as by `where`. Each is linked to each successor.",
        "successor": "Likewise.",
        "same": (
            "Only pairs that agree in these columns: `Level;Zone`. A blank agrees with nothing. `link`: only pairs "
            "already linked."
        ),
        "type": "As for precedences.",
        "lag": "As for precedences.",
        "max_lag": "As for precedences.",
        "lag_calendar": "As for precedences.",
        "order_only": "As for precedences. With `same` = `link`, it turns the listed links into ones that only order.",
        "max_wait": "As for precedences.",
        "wait_penalty": "As for precedences.",
    },
    "schedule": {
        "id": "An activity's id. One that is missing, or has no start, is left out.",
        "start": (
            "A period or a date. If a table has both, as our exports do, they must agree: clear those that you did "
            "not edit."
        ),
        "finish": "Work with a `min_pace` runs until then, if that is longer than its duration.",
        "is_best": "In a table of several solves, marks the rows to read.",
    },
    "values": {
        "id": "An activity of a scheduler's export. One that is not listed keeps its figures.",
        "value": "Replaces the export's own.",
        "revenue": "Likewise.",
        "cost": "Likewise.",
    },
}
