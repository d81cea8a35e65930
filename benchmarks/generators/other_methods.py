"""Mining methods whose networks differ from longhole stoping's, as a check on a search that was tuned on that.

Cut and fill has long chains that wait for fill to cure. Sublevel caving has a front that ties each drive to its
neighbours and to the level above. Room and pillar has wide, shallow choices, and retreats the way it came.
"""

import random

from generators.mine import DENSITY, METAL_PRICE, ORE_COST, After, Before, Layout, Mine, Orebody, Point

_SHARED_SLACK = {"lateral_m": 1.3, "ore_t": 1, "haul_t": 1.05, "air_m3s": 1.12}


def _ore(
    layout: Layout,
    name: str,
    kind: str,
    days: float,
    tonnes: float,
    margin: float,
    at: Point,
    *before: Before,
    **totals: float,
) -> str:
    """Work that brings ore to the mill, at a `margin` per tonne."""
    air = layout.rng.choice((12, 14, 18))
    return layout.add(name, kind, days, tonnes * margin, at, *before, air=air, ore_t=tonnes, haul_t=tonnes, **totals)


def cut_and_fill(seed: int, blocks: int = 5, veins: int = 4, lifts: int = 5, horizon: int = 1800) -> Mine:
    """Narrow, rich veins in blocks of 25 m, each mined upward in lifts of 5 m from the fill of the last.

    Every lift is reached by slashing the back of an attack ramp, and has a cut to the east and one to the west. The top
    lift is the sill pillar of the block above, and waits until that is all filled.
    """
    layout = Layout(random.Random(seed), _SHARED_SLACK | {"vertical_m": 3, "fill_m3": 1.2})
    rng, orebody, cost_per_tonne = layout.rng, Orebody(layout.rng), 2.1 * ORE_COST
    ramp, vent, last_fills = layout.drive("PORTAL", "decline", 40, 7000, (0, -110, 0)), None, dict[int, list[After]]()
    for block in range(blocks):
        tag, sill = f"B{block}", -45 - 25 * block
        ramp, footwall, vent = layout.open_level(tag, (0, 0, sill), ramp, vent)
        for vein in range(veins):
            x, cured, width = 160 * vein, list[After](), rng.uniform(3, 5.5)
            attack = footwall = layout.drive(
                f"{tag}-V{vein}-FWD", "drive", 160 if vein else 30, 4500, (x, -50, sill), footwall
            )
            for lift in range(lifts):
                name, z = f"{tag}-V{vein}-L{lift}", sill + 5 * lift
                metres, sill_pillar = 18 if lift else 50, last_fills.get(vein, []) if lift == lifts - 1 else []
                attack = layout.drive(
                    f"{name}-ATK", "crosscut", metres, 3800, (x, -25, z), attack, vent, *cured, *sill_pillar
                )
                cured = []
                for side in (1, -1):
                    cut, volume, wing = attack, 0.0, f"{name}-{'EW'[side < 0]}"
                    for part in range(rng.choice((2, 3, 3))):
                        metres, at = rng.uniform(22, 32), (x + side * 27 * (part + 0.5), 0, z)
                        tonnes = metres * width * 5 * DENSITY
                        grade = 1.7 * orebody.grade(
                            2 * (at[0] + 80) / (160 * veins) - 1, (block + 1 - lift / lifts) / blocks
                        )
                        days, margin = metres / rng.uniform(2.5, 3.5), grade * METAL_PRICE - cost_per_tonne
                        cut = _ore(
                            layout, f"{wing}-CUT{part}", "stope", days, tonnes, margin, at, cut, lateral_m=metres
                        )
                        volume += tonnes / DENSITY
                    days, at = volume / rng.uniform(200, 320), (x + side * 35, 0, z)
                    fill = layout.add(f"{wing}-FILL", "fill", days, -45 * volume, at, cut, air=2, fill_m3=volume)
                    cured.append(After(fill, 7))
            last_fills[vein] = [link._replace(lag=28) for link in cured]
    return layout.mine(horizon, tightness=0.95)


def sublevel_caving(seed: int, levels: int = 7, drives: int = 9, slices: int = 7, horizon: int = 1800) -> Mine:
    """A massive, poor orebody, mined downward without fill.

    Each ore drive is developed to the hanging wall, slotted there, and retreated in slices of a few rings. A slice
    keeps in step with the drive beside it, and stays a slice behind the two drives above. Caved waste dilutes the ore.
    """
    layout = Layout(random.Random(seed), _SHARED_SLACK | {"vertical_m": 3, "drill_m": 1.25})
    rng, orebody, cost_per_tonne = layout.rng, Orebody(layout.rng), 0.7 * ORE_COST
    ramp, vent = layout.drive("PORTAL", "decline", 40, 7000, (0, -110, 0)), None
    drawn: dict[tuple[int, int, int], str] = {}
    for level in range(levels):
        tag, z = f"L{level}", -45 - 25 * level
        ramp, footwall, vent = layout.open_level(tag, (0, 0, z), ramp, vent)
        for drive in range(drives):
            name, x = f"{tag}-D{drive}", 15 * drive + 7.5 * (level % 2)
            face = footwall = layout.drive(f"{name}-FWD", "drive", 15, 4500, (x, -20, z), footwall)
            for part in range(3):
                metres, at = 13 * slices / 3, (x, 13 * slices * (part + 0.5) / 3, z)
                margin = 0.75 * orebody.grade(2 * drive / drives - 1, level / levels) * METAL_PRICE - 95
                days = metres / rng.uniform(3.0, 4.5)
                face = _ore(
                    layout, f"{name}-OD{part}", "ore drive", days, 62 * metres, margin, at, face, vent, lateral_m=metres
                )
            at = x, 13 * slices, z + 12
            muck = drill = layout.add(
                f"{name}-SLOT", "raise", rng.uniform(6, 9), -90_000, at, face, air=4, vertical_m=18
            )
            for number in range(slices):
                tonnes, at = 13 * 15 * 25 * DENSITY * rng.uniform(0.75, 1.05), (x, 13 * (slices - number - 0.5), z + 12)
                metres, rings = tonnes / 11, f"{name}-R{number}"
                days = metres / rng.uniform(220, 300)
                drill = layout.add(f"{rings}-DRILL", "drill", days, -40 * metres, at, drill, air=5, drill_m=metres)
                ahead = min(number + 1, slices - 1)
                above = [drawn.get((level - 1, each, ahead)) for each in (drive, drive + (1 if level % 2 else -1))]
                beside = drawn.get((level, drive - 1, number))
                dilution = 0.15 + 0.02 * level
                grade = 0.75 * (1 - dilution) * orebody.grade(2 * drive / drives - 1, level / levels)
                days, margin = tonnes / rng.uniform(600, 1000), grade * METAL_PRICE - cost_per_tonne
                before = drill, muck, After(beside, 3, "SS") if beside else None, *above
                muck = drawn[level, drive, number] = _ore(
                    layout, f"{rings}-DRAW", "stope", days, tonnes, margin, at, *before
                )
    return layout.mine(horizon, tightness=0.9)


def room_and_pillar(seed: int, panels: int = 20, rows: int = 12, horizon: int = 1500) -> Mine:
    """A flat seam, with panels on both sides of the mains.

    A panel advances a row of rooms at a time, and each row is bolted before the next. Its floor may then be benched.
    Pillars are recovered in retreat from the far end, once the panel before it on that side has been advanced.
    """
    layout = Layout(random.Random(seed), _SHARED_SLACK | {"bolts": 1.15})
    rng, orebody = layout.rng, Orebody(layout.rng)
    mains, advanced = layout.drive("PORTAL", "decline", 120, 7000, (0, 0, -20)), dict[int, str]()
    for panel in range(panels):
        side, x, tag = (1, -1)[panel % 2], 110 * (panel // 2 + 1), f"P{panel:02}"
        for part in range(3 if side == 1 else 0):
            mains = layout.drive(f"{tag}-MAIN{part}", "drive", 73, 4500, (x - 37 * (2 - part), 0, -40), mains)
        at = x, side * 15, -40
        bolted = layout.add(f"{tag}-BELT", "construction", rng.uniform(8, 14), -350_000, at, mains, air=3)
        retreat = []
        for row in range(rows):
            name, at = f"{tag}-R{row:02}", (x, side * (30 + 16 * row), -40)
            grade = 0.55 * orebody.grade(side * (row + 1) / rows, panel / panels)
            metres, revenue = rng.uniform(110, 140), grade * METAL_PRICE
            tonnes, days = metres * 7 * 4 * DENSITY, metres / rng.uniform(11, 16)
            rooms = _ore(
                layout, f"{name}-ROOMS", "stope", days, tonnes, revenue - 0.85 * ORE_COST, at, bolted, lateral_m=metres
            )
            bolts = 4.5 * metres
            following = After(rooms, 2, "SS"), After(rooms, 1, "FF")
            days = bolts / rng.uniform(70, 110)
            bolted = layout.add(f"{name}-BOLT", "support", days, -60 * bolts, at, *following, air=4, bolts=bolts)
            bench, margin = tonnes * rng.uniform(0.4, 0.7), 0.7 * revenue - 0.65 * ORE_COST
            _ore(layout, f"{name}-BENCH", "bench", bench / rng.uniform(900, 1300), bench, margin, at, bolted)
            retreat.append((f"{name}-PILLARS", tonnes * rng.uniform(0.3, 0.45), revenue - 0.7 * ORE_COST, at))
        behind: tuple[Before, ...] = bolted, advanced.get(side)
        for name, tonnes, margin, at in reversed(retreat):
            pillars = _ore(layout, name, "pillars", tonnes / rng.uniform(500, 800), tonnes, margin, at, *behind)
            # Nobody benches under a roof whose pillars are gone.
            layout.link(name.replace("PILLARS", "BENCH"), pillars)
            behind = (pillars,)
        advanced[side] = bolted
    return layout.mine(horizon, tightness=0.8)
