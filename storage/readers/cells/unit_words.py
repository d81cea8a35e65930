"""How mines spell units, scales and currencies. Each unit is named as pint knows it, or as `DEFINITIONS` adds it."""

import re

from storage.readers.cells.vocabulary import HELD, MONEY_WORDS, key, words

MONEY, TONNE, WET_TONNE, DRY_TONNE, TON, SHORT_TON = "money", "tonne", "wet_tonne", "dry_tonne", "any_ton", "short_ton"
DEFINITIONS = (
    f"{MONEY} = [currency]",
    f"{WET_TONNE} = tonne",
    f"{DRY_TONNE} = tonne",
    f"{TON} = tonne",
    "square_metre = meter ** 2",
    "cubic_metre = meter ** 3",
    "tonne_kilometre = tonne * kilometer",
    "cubic_feet_a_minute = cubic_foot / minute",
    "gallons_a_minute = gallon / minute",
    "parts_per_billion = ppm / 1000",
)

# By kind, then name. The first spelling is the symbol. Users' spellings are not left to pint, for which `kt` is a
# knot, `st` a stone and `oz` the grocer's ounce.
_SPELLINGS = {
    "mass": {
        TONNE: "t, tonne, tonnes, mt, tm, tonnage, tonelada, toneladas, tonelaje",
        WET_TONNE: "wmt, wt, tmh",
        DRY_TONNE: "dmt, dt, tms",
        TON: "tons, ton",
        SHORT_TON: "st, shortton, shorttons, uston, ustons, dst",
        "long_ton": "lt, longton, longtons",
        "kilogram": "kg, kgs, kilogram, kilograms, kilos",
        "gram": "g, gram, grams, gramos, grammes",
        "troy_ounce": "oz, ozt, ozs, toz, ounce, ounces, onza, onzas, onces",
        "pound": "lb, lbs, pound, pounds, libra, libras",
        "carat": "ct, cts, carat, carats",
    },
    "length": {
        "meter": "m, metre, metres, meter, meters, metro, metros",
        "centimeter": "cm",
        "foot": "ft, foot, feet",
        "yard": "yd, yds, yard, yards",
    },
    "area": {"square_metre": "m2, sqm", "square_foot": "ft2, sqft"},
    "volume": {
        "cubic_metre": "m3, bcm, cum, cubicmetre, cubicmetres, cubicmeter, cubicmeters",
        "cubic_foot": "ft3, cuft, cubicfoot, cubicfeet",
        "cubic_yard": "yd3, bcy, cuyd, cubicyard, cubicyards",
        "liter": "L, litre, litres, liter, liters, litros",
        "gallon": "gal, gallon, gallons",
    },
    "haulage": {"tonne_kilometre": "tkm, tkms"},
    "energy": {"kilowatt_hour": "kWh"},
    "power": {"kilowatt": "kW", "horsepower": "hp"},
    "flow": {"cubic_feet_a_minute": "cfm", "gallons_a_minute": "gpm"},
    "share": {"percent": "%, pct, percent, percentage, porcentaje"},
    "grade": {"ppm": "ppm", "parts_per_billion": "ppb"},
    "second": {"second": "s, sec, second"},
}
KIND_OF = {name: kind for kind, names in _SPELLINGS.items() for name in names} | {MONEY: "money"}
SYMBOLS = {name: words(text)[0] for names in _SPELLINGS.values() for name, text in names.items()}
NAMES = {key(word): name for names in _SPELLINGS.values() for name, text in names.items() for word in words(text)}
NOUNS = {
    key(word): name
    for name, text in {
        "meter": "length, advance, longitud, largo, longueur, comprimento",
        TONNE: "mass, masa, masse, massa",
        "cubic_metre": "volume, volumen",
    }.items()
    for word in words(text)
}
"""Words that are no unit, but tell a column's."""

SHORT_FORMS = {
    **{"gpt": "g/t", "opt": "oz/st", "ozpt": "oz/t", "m3s": "m3/s", "lps": "L/s"},
    **{"kilotonne": "kt", "kilotonnes": "kt", "megatonnes": "Mt", "kilometre": "km", "kilometres": "km"},
    **{"kilometer": "km", "kilometers": "km"},
}
TONNES_PER = re.compile(r"([kKM]?(?:[dw]?mt|s?t|oz|lb))p([hdwmay])", re.IGNORECASE)
"""`tpd`, `ktpm`, `Mtpa`, `kozpa`."""
PER_LETTER = {"h": "hour", "d": "day", "w": "week", "m": "month", "a": "year", "y": "year"}
TWO_WORDS = re.compile(
    r"\b(short|long|us|cubic|cu|sq)[ _.]+(tons?|met(?:re|er)s?|f(?:oo|ee)?t|y(?:ar)?ds?)\b", re.IGNORECASE
)

SCALE_WORDS = {
    key(word): scale
    for scale, text in {
        1e3: "thousand, thousands, milliers, milhares, 000, 000s, x1000, x000, miles",
        1e5: "lakh, lakhs",
        1e6: "million, millions, millón, millones, milhões, mn, mln, mio, 000000, x1000000",
        1e7: "crore, crores",
        1e9: "billion, billions, bn",
    }.items()
    for word in words(text)
}
SCALE_LETTERS = {"k": 1e3, "K": 1e3, "M": 1e6, "MM": 1e6}
SCALE_LETTERS_OF_MONEY = SCALE_LETTERS | {"m": 1e6, "mm": 1e6, "B": 1e9, "b": 1e9}
POWER_OF_TEN = re.compile(r"[x×]?(?:10\^(\d)|1[eE]\+?0?(\d)|1((?:[,.' ]?000)+|00?)s?)")

CURRENCIES = {
    key(word) if word[-1].isalpha() else word: words(text)[0]
    for text in (
        *("$, dollar, dollars, dólares, pesos", "US$, USD, U$, U$S", "A$, AU$, AUD", "C$, CA$, CAN$, CAD", "NZ$, NZD"),
        *("CL$, CLP", "MX$, MXN", "COL$, COP", "AR$, ARS", "R$, BRL", "N$, NAD", "€, EUR, euro, euros", "£, GBP"),
        *("¥, CNY, RMB", "₹, INR", "₽, RUB", "₩", "₮, MNT", "S/, PEN, soles", "R, ZAR, rand", "CHF", "SEK", "NOK"),
        *("PLN", "IDR", "KZT", "TRY", "GHS", "ZMW", "XOF", "PHP", "PGK", "TZS", "BWP", "UF"),
    )
    for word in words(text)
}
CENTS = {"¢": "", "c": "", "cent": "", "cents": "", "usc": "US$", "us¢": "US$"}

METALS = {
    key(word)
    for word in words(
        "au, ag, cu, zn, pb, ni, co, mo, fe, sn, pt, pd, li, mn, sb, u3o8, wo3, li2o, aueq, ageq, cueq, zneq, nieq, "
        "pge, pgm, 3e, 4e, 6e, metal, gold, silver, copper, zinc, lead, nickel, cobalt, tin, oro, plata, cobre"
    )
}
OTHER_ASSAYS = {key(word) for word in words("s, as, p, k, c, bi, hg, cd, sio2, al2o3, mgo, cao, sulphur, sulfur, ash")}
WET, DRY = ({key(word) for word in words(text)} for text in ("wet, húmedas, humides", "dry, secas, sèches"))
COUNTS = {key(word) for word in words("unit, units, each, ea, no, nr, number, count, qty, #, unidades, unités")}
QUALIFIERS = {
    *METALS,
    *COUNTS,
    *(HELD - {"kw", "kws"}),
    *MONEY_WORDS,
    *(
        key(word)
        for word in words(
            "in, of, en, de, em, troy, metric, total, totals, net, gross, real, nominal, est, estimate, estimated, "
            "budget, plan, planned, design, designed, actual, forecast, undiscounted, pre, post, before, after, tax, "
            "lom, rom, ore, waste, fill, rock, mined, mining, milled, milling, processed, processing, hauled, haulage, "
            "development, stoping, operating, capital, direct, fixed, variable, diluted, undiluted, insitu, situ, "
            "recovered, payable, contained, sold, advance, drilled, max, min, maximum, minimum, at, least, most, avg, "
            "average, mean, peak, head, eq, field, own, resource, code"
        )
    ),
}
"""Words that may stand beside a unit and change nothing of it."""
MAY_CHANGE_A_UNIT = re.compile(
    r"(?i:.{1,2}|mil+|(?:mm|thou|tsd|milli|bill|kilo|mega|giga|grand|hundred|dozen)\w*"
    r"|(?:imp|long|short|cort|court|curt|larg|acre|fluid)\w*)|[kKmM][A-Z]{3}|.*[\d$€£].*"
)
"""Any other unknown word beside a unit is a remark, as in `Au g/t (cut)` or `lateral m`."""
