"""Random gold mines as a planner would write them, and their figures worked out day by day from the manual."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from tests.stored_runs import write_design

START, HORIZON, RATE = date(2027, 5, 20), 130, 0.001
GRAMS_IN_AN_OUNCE, RECOVERY, HAULAGE, PRICE_STEP = 31.1034768, 0.9, 2.0, 50
ORE, WASTE, FILL, GRADE = "Ore Tonnes", "Waste Tonnes", "Fill Tonnes", "Au (g/t)"
LEAST_FEED, FEED_PENALTY, LEAST_GRADE, GRADE_PENALTY = 2_500, 3.0, 5.0, 1.0
MILL, OPENING_STOCK, REHANDLING, LAST_RECLAIM, REFINING, ROYALTY = 120, 900.0, 1.5, 120, 6.0, 0.03
SITE_COST, CLOSING_COST, FAN_COST = 800.0, 20_000.0, 50.0
MOST_RISE, MOST_FALL, SWING_PENALTY, LONGEST_WAIT, WAIT_PENALTY = 20, 30, 4.0, 2, 90.0


@dataclass
class Task:
    id: str
    kind: str
    level: int
    duration: int
    cost: float
    tonnes: float
    grade: float | None
    weekdays_only: bool
    start: int | None = None
    finish: int | None = None
    remaining: int | None = None
    done: float = 0.0
    """The share of it that is."""
    mined_tonnes: float | None = None
    mined_grade: float | None = None

    @property
    def is_stope(self):
        return self.kind.casefold().strip() == "stope"

    def works(self, period):
        return not (self.weekdays_only and period >= 1 and day_of(period).weekday() >= 5)


class Entry(NamedTuple):
    task: Task
    period: int
    actual: bool
    quantity: str
    amount: float
    at_site: bool = False
    """Whether it is money of a destination or an overhead, and so of no group."""


class Feed(NamedTuple):
    task: Task
    period: int
    tonnes: float
    reclaimed: bool


SITE = Task(None, "", None, 0, 0, 0, 2.5, False)
"""It stands for the overheads and the opening stock."""


def day_of(period):
    return START + timedelta(period - 1)


def month_of(period):
    return day_of(period).year, day_of(period).month


class Mine:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.status = [None, 9, 25][seed % 3]
        self.is_spread, self.first_month = bool(seed % 2), int(rng.choice([1, 7, 8]))
        self.prices = rng.integers(1_800, 2_600, 2).tolist()
        self.tasks, self.paces = [], {}
        for level in range(3):
            for kind in ("Drive", str(rng.choice(["Stope", "STOPE", "stope "])), "Paste fill"):
                duration, is_stope = int(rng.integers(4, 15)), kind.casefold().strip() == "stope"
                cost, tonnes = float(rng.integers(5, 40)) * 1000, float(duration * rng.integers(60, 200))
                grade = round(rng.uniform(3, 8), 2) if is_stope else None
                name = f"{kind[0].upper()}{level}"
                self.tasks.append(Task(name, kind, 900 - 25 * level, duration, cost, tonnes, grade, rng.random() < 0.5))
        if self.status:
            drive, stope, _, next_drive = self.tasks[:4]
            drive.start, drive.finish, drive.done = int(rng.integers(-30, 0)), int(rng.integers(1, 4)), 1.0
            drive.mined_tonnes = drive.tonnes + 150
            for task in (stope, next_drive):
                task.start, task.remaining = int(rng.integers(4, 8)), int(rng.integers(1, 4))
            stope.done, next_drive.done = float(rng.choice([0.25, 0.6])), 1 - next_drive.remaining / next_drive.duration
            stope.mined_tonnes, stope.mined_grade = stope.tonnes * stope.done * 1.1, stope.grade - 1

    def write(self, folder):
        scenario, tables = self._files()
        return write_design(folder, scenario, **tables)

    def _files(self):
        activities = [["ID", "Type", "Level", "Duration", "Cost ($'000)", "Tonnes", GRADE, "Boggers", "Calendar"]]
        for task in self.tasks:
            figures = task.duration, task.cost / 1000, task.tonnes, task.grade or -99, int(task.is_stope)
            activities.append([task.id, task.kind, task.level, *figures, "weekdays" * task.weekdays_only])
        links = [("predecessor", "successor", "max_lag"), ("D0", "D1", ""), ("D1", "D2", "")]
        links += [link for n in range(3) for link in ((f"D{n}", f"S{n}", ""), (f"S{n}", f"P{n}", 40))]
        scenario = (
            f"horizon = {HORIZON}\ndiscount_rate = {RATE}\nstart_date = {START}\n"
            f'financial_year_start = {self.first_month}\ncash_timing = "{"spread" if self.is_spread else "finish"}"\n'
        )
        tables = {
            "activities": activities,
            "precedences": links,
            "resources": [("resource", "capacity", "basis"), ("Tonnes", "0.4 kt/d", "total"), ("Boggers", 1, "")],
            "quantities": [("quantity", "amount", "grade", "recovery"), ("Gold", "Tonnes", GRADE, "90%")],
            "calendars": [("calendar", "weekdays"), ("weekdays", "Sat, Sun")],
            "prices": [
                ("quantity", "price", "from_period"),
                ("Gold", f"{self.prices[0]} $/oz", 1),
                ("Gold", f"{self.prices[1]} $/oz", PRICE_STEP),
                ("Tonnes", -HAULAGE, 1),
            ],
            "targets": [
                ("target", "quantity", "weight", "where", "per", "min", "penalty"),
                ("feed", "Tonnes", "", "Type=stope", "month", f"{LEAST_FEED / 1000} kt", f"{FEED_PENALTY} $/t"),
                ("head grade", GRADE, "Tonnes", "Type=Stope", "year", LEAST_GRADE, GRADE_PENALTY),
            ],
        }
        if self.status:
            scenario += f"status_date = {day_of(self.status)}\n"
            tables["progress"] = [
                ("id", "Actual start", "Actual finish", "Remaining", "% complete", "Tonnes done", f"Actual {GRADE}")
            ]
            for task in (task for task in self.tasks if task.start is not None):
                dates = day_of(task.start), task.finish and day_of(task.finish)
                share = f"{task.done:.0%}" if task.is_stope else None
                tables["progress"].append((task.id, *dates, task.remaining, share, task.mined_tonnes, task.mined_grade))
        return scenario, tables

    def year_of(self, period):
        day = day_of(period)
        return day.year + (1 < self.first_month <= day.month)

    def entries(self, finish):
        """Of every quantity, and of `revenue` and `cost`. `finish` is by id."""
        found = []
        for task in (task for task in self.tasks if task.id in finish):
            work = self._work(task, finish[task.id])
            for period, share, actual in work:
                tonnes = share * (task.mined_tonnes / task.done if actual and task.mined_tonnes else task.tonnes)
                grams = tonnes * ((actual and task.mined_grade) or task.grade or 0)
                gold = grams * RECOVERY / GRAMS_IN_AN_OUNCE
                material = ORE if task.is_stope else WASTE if task.kind == "Drive" else FILL
                amounts = {"Tonnes": tonnes, material: tonnes, "grams": grams, "Gold": gold, "Boggers": task.is_stope}
                found += [Entry(task, period, actual, *each) for each in amounts.items()]

                paid, sunk = (period, actual) if self.is_spread else (work[-1][0], task.finish is not None)
                found.append(Entry(task, paid, sunk, "revenue", gold * self._price_as_mined(paid)))
                found.append(Entry(task, paid, sunk, "cost", share * task.cost + tonnes * HAULAGE))
        return found

    def _price_as_mined(self, period):
        return self.prices[period >= PRICE_STEP]

    def _work(self, task, finish):
        """(period, share, whether it is actual)"""
        past, to_come = [], []
        if task.start is not None:
            days = range(task.start, (task.finish or self.status - 1) + 1)
            past = [day for day in days if task.works(day) or day in (task.start, task.finish)]
        if task.finish is None:
            to_come = [day for day in range(1, finish + 1) if task.works(day)][-(task.remaining or task.duration) :]
        paces = self.paces.get(task.id) or dict.fromkeys(to_come, 1)
        return [(day, task.done / len(past), True) for day in past] + [
            (day, (1 - task.done) * pace / len(to_come), False) for day, pace in paces.items()
        ]

    def penalties(self, entries):
        """By the period in which they fall. Of a window that has begun, only the part still to come can be missed."""
        due, periods = defaultdict(float), range(1, HORIZON + 1)
        ore, grams = (sums(entries, name, lambda entry: entry.period) for name in (ORE, "grams"))
        for month in dict.fromkeys(map(month_of, periods)):
            days = [day for day in range(-40, HORIZON + 40) if month_of(day) == month]
            within = [day for day in days if day in periods]
            if within[-1] >= (self.status or 1):
                short = LEAST_FEED * len(within) / len(days) - sum(ore[day] for day in within)
                due[within[-1]] += FEED_PENALTY * max(short, 0)
        for year in dict.fromkeys(map(self.year_of, periods)):
            within = [day for day in periods if self.year_of(day) == year]
            short = sum(LEAST_GRADE * ore[day] - grams[day] for day in within)
            due[within[-1]] += GRADE_PENALTY * max(short, 0)
        return due


class OperatedMine(Mine):
    """Its work slows and splits, its gold is paid at a mill with a stockpile, and it costs money to keep open.

    It makes its own plan: the first two levels, one task after another. The third stope stays as a pillar.
    """

    def __init__(self, seed):
        super().__init__(seed)
        self.first, self.start, self.finish, rng = self.status or 1, {}, {}, np.random.default_rng(seed)
        day, stope = self.first, self.tasks[1]
        if self.status:  # any faster, and the re-plan would slow it to fit
            stope.remaining = math.ceil((1 - stope.done) * stope.duration)
        for task in sorted(self.tasks[:6], key=lambda task: task.start is None):
            paces = [1] * (0 if task.finish else task.remaining or task.duration)
            if task.start is None:
                paces[1:3] = rng.permutation([0, 0.25, 0.5, 0.5, 0.75]).tolist()
            days = [each for each in range(self.first if task.start else day, HORIZON + 1) if task.works(each)]
            self.paces[task.id] = dict(zip(days[: len(paces)], paces, strict=True))
            self.start[task.id], self.finish[task.id] = task.start or days[0], task.finish or days[len(paces) - 1]
            day = max(day, self.finish[task.id] + 1)
        self._move_ore()

    def _move_ore(self):
        """Each task's ore is followed through the stockpile, as tonnes by task."""
        self.flows, self.fed, self.stock, pile = [], [], {}, {None: OPENING_STOCK}
        stopes = {task.id: task for task in self.tasks if task.is_stope and task.id in self.finish}
        for day in range(self.first, HORIZON + 1):
            mined = {
                name: task.tonnes * (1 - task.done) * self.paces[name].get(day, 0) / sum(self.paces[name].values())
                for name, task in stopes.items()
            }
            held, room = sum(pile.values()), MILL - min(sum(mined.values()), MILL / 2)
            if share := (min(room, held / 10) / held if day % 3 == 0 and day <= LAST_RECLAIM else 0):
                self.flows.append((day, "pile", "mill", share * held))
                self.fed += [Feed(stopes.get(name, SITE), day, share * tonnes, True) for name, tonnes in pile.items()]
                pile = {name: (1 - share) * tonnes for name, tonnes in pile.items()}
            for name, tonnes in ((name, tonnes) for name, tonnes in mined.items() if tonnes):
                direct = min(tonnes, MILL / 2)
                self.flows += [(day, name, "mill", direct), (day, name, "pile", tonnes - direct)]
                self.fed.append(Feed(stopes[name], day, direct, False))
                pile[name] = pile.get(name, 0) + tonnes - direct
            self.stock[day] = (
                sum(pile.values()),
                sum(tonnes * stopes.get(name, SITE).grade for name, tonnes in pile.items()),
            )

    def _files(self):
        scenario, tables = super()._files()
        header, *rows = tables["activities"]
        tables["activities"] = [[*header, "min_pace"], *([*row, 0] for row in rows)]
        tables["resources"][-1] = ("Boggers", 1, "whole")
        header, *rows = tables["precedences"]
        tables["precedences"] = [
            (*header, "order_only", "max_wait", "wait_penalty"),
            *((*row, "", "", "") for row in rows),
            ("S2", "P1", "", "yes", "", ""),
            ("D1", "P1", "", "", LONGEST_WAIT, WAIT_PENALTY),
        ]
        header, *rows = tables["prices"]
        tables["prices"] = [(*header, "at"), *((*row, "mill" * (row[0] == "Gold")) for row in rows)]
        header, *rows = tables["targets"]
        tables["targets"] = [
            (*header, "at", "max_rise", "max_fall"),
            *((*row, "", "", "") for row in rows),
            ("steady mill", "Tonnes", "", "", "month", "", SWING_PENALTY, "mill", MOST_RISE, MOST_FALL),
        ]
        tables["destinations"] = [
            ("destination", "where", "capacity", "feeds", "rehandling", "Tonnes", GRADE, "to_period"),
            ("mill", "Type=stope", MILL, "", "", "", "", ""),
            ("pile", "Type=stope", "", "mill", REHANDLING, OPENING_STOCK, SITE.grade, ""),
        ]
        tables["charges"] = [
            ("charge", "quantity", "rate"),
            ("refining", "Gold", f"{REFINING} $/oz"),
            ("royalty", "", f"{ROYALTY:.0%}"),
        ]
        tables["overheads"] = [
            ("overhead", "cost", "closing_cost", "by", "opens"),
            ("site", SITE_COST, CLOSING_COST, "", ""),
            ("fans", FAN_COST, "", "Level", "first_work"),
        ]
        return scenario + 'material = "Tonnes"\n', tables

    def _price_as_mined(self, period):
        return 0

    def entries(self, finish):
        found = super().entries(finish)
        earlier = [each for each in found if each.actual and each.quantity == "Gold"]
        in_stock = OPENING_STOCK * SITE.grade * RECOVERY / GRAMS_IN_AN_OUNCE
        for task, day, _, _, mined, _ in (each for each in earlier if each.amount):
            gold = mined * max(1 - in_stock / sum(each.amount for each in earlier), 0)
            revenue = gold * self.prices[day >= PRICE_STEP]
            amounts = {"revenue": revenue, "cost": gold * REFINING + revenue * ROYALTY}
            found += [Entry(task, day, True, *each) for each in amounts.items()]
        for task, day, tonnes, reclaimed in self.fed:
            gold = tonnes * task.grade * RECOVERY / GRAMS_IN_AN_OUNCE
            revenue = gold * self.prices[day >= PRICE_STEP]
            cost = gold * REFINING + revenue * ROYALTY + tonnes * REHANDLING * reclaimed
            amounts = {"revenue": revenue, "cost": cost, "milled": tonnes, "milled grams": tonnes * task.grade}
            found += [Entry(task, day, False, *each, True) for each in amounts.items()]
        closure = max(*finish.values(), *(day for day, *_ in self.flows))
        costs = [(closure, CLOSING_COST), *((day, SITE_COST) for day in range(self.first, closure + 1))]
        for level in (900, 875):
            names = [task.id for task in self.tasks if task.level == level]
            opens = max(min(self.start[name] for name in names), self.first)
            costs += [(day, FAN_COST) for day in range(opens, max(finish[name] for name in names) + 1)]
        return found + [
            Entry(SITE, day, False, name, cost, True) for day, cost in costs for name in ("cost", "overheads")
        ]

    def penalties(self, entries):
        due, milled = super().penalties(entries), sums(entries, "milled", lambda entry: month_of(entry.period))
        due[self.start["P1"] - 1] += self.wait_penalty()
        for month in self.steady_months():
            rise = milled[2027, month] - milled[2027, month - 1]
            due[(date(2027, month + 1, 1) - START).days] += SWING_PENALTY * (
                max(rise - MOST_RISE, 0) + max(-rise - MOST_FALL, 0)
            )
        return due

    def steady_months(self):
        """The whole ones that follow a month which is planned from its first day."""
        return [month for month in (7, 8) if date(2027, month - 1, 1) >= day_of(self.first)]

    def wait_penalty(self):
        return WAIT_PENALTY * max(self.start["P1"] - 1 - self.finish["D1"] - LONGEST_WAIT, 0)


def sums(entries, quantity, key, only=lambda entry: True):
    """`cash` is revenue less cost."""
    signs, found = {"revenue": 1, "cost": -1} if quantity == "cash" else {quantity: 1}, defaultdict(float)
    for entry in filter(only, entries):
        if entry.quantity in signs:
            found[key(entry)] += signs[entry.quantity] * entry.amount
    return found


def discounted(by_period):
    return math.fsum(amount / (1 + RATE) ** period for period, amount in by_period.items())
