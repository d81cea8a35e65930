"""The words planners' files use, in English, Spanish, French and Portuguese."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from storage.labels import KIND


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What is left of a name without case, accents, spacing and punctuation."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
    return letters or text.strip()


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _meanings(**spellings: str) -> dict[str, str]:
    return {key(word): meaning for meaning, text in spellings.items() for word in words(text)}


class Field(NamedTuple):
    """A column Orepass reads. Where several headers fit, one from an earlier rank wins."""

    ranks: tuple[list[str], ...]
    rank_of: dict[str, int]
    required: bool


def _field(*ranks: str, required: bool = False) -> Field:
    names = tuple(map(words, ranks))
    rank_of = {key(name): rank for rank in reversed(range(len(names))) for name in names[rank]}
    return Field(names, rank_of, required)


_ID = _field(
    "id",
    "activity id, task id, task code, activity code, id actividad, id de actividad, id tarea, id de tarea, "
    "id tâche, id activité, id atividade, id da atividade, id tarefa",
    "code, código, identifier, identificador, identifiant, n°, nº, no, nr, number, #",
    "unique id, uid, guid",
    "activity, task, job, actividad, tarea, activité, tâche, atividade, tarefa",
    "name, task name, activity name, nombre, nombre de tarea, nom, nom de la tâche, nome, nome da tarefa",
    required=True,
)
_FROM = (
    "from date, from, start period, start date, start, effective date, effective from, valid from, "
    "available from, desde, desde periodo, periodo desde, fecha desde, fecha de inicio, à partir de, "
    "à partir du, depuis, date de début, a partir de, data de início"
)
_FROM_PERIOD = _field(
    "from period", _FROM, "date, fecha, data, period, periodo, période, year, año, année, ano, month, mes, mois"
)
_FIRST = f"{_FROM}, first day, inicio, début, du, de"
_TO_PERIOD = _field(
    "to period",
    "to date, to, until, end period, end date, end, finish, last day, valid to, hasta, hasta periodo, periodo hasta, "
    "fecha hasta, fecha de fin, fin, jusqu'à, jusqu'au, au, date de fin, até, fim, data de fim",
)
_QUANTITY = _field("quantity", "cantidad, magnitud, quantité, grandeur, quantidade, grandeza", required=True)
_WHERE = _field("where", "filter, donde, filtro, où, filtre, onde")
_KIND = _field(KIND[0], ", ".join(KIND[1:]), "kinds, types")
_PER = _field("per", "capacity per, time unit, por, par")
_UNIT = _field("unit", "units, uom, unit of measure, unidad, unité, unidade")
_WEIGHT = _field("weight", "weighted by, peso, ponderado por, ponderador, poids, pondéré par")
_BY = _field("by", "group by, for each, por cada, agrupar por, pour chaque, grouper par, para cada")
_AT = _field("at", "destination, plant, delivered to, paid at, destino, planta, usine")
_CAPACITY = "capacidad, capacité, capacidade, kapazität"

FIELDS: dict[str, dict[str, Field]] = {
    "activities": {
        "id": _ID,
        "duration": _field(
            "duration",
            "duración, durée, duração, dauer, dur, original duration, planned duration, task duration, "
            "activity duration, target_drtn_hr_cnt",
            "days, días, jours, periods",
        ),
        "value": _field(
            "value",
            "net value, cash flow, net cash flow, profit, margin, valor, valor neto, valor líquido, valeur, "
            "valeur nette, beneficio, lucro, flujo de caja, fluxo de caixa, wert",
        ),
        "revenue": _field(
            "revenue", "revenues, total revenue, income, ingreso, ingresos, revenu, revenus, recettes, receita"
        ),
        "cost": _field("cost", "costs, total cost, costo, costos, coste, coût, coûts, custo, custos, costo total"),
        "earliest_start": _field(
            "earliest start",
            "earliest start date, earliest start period, start no earlier than, not before, release date, "
            "inicio más temprano, no comenzar antes del, début au plus tôt, início mais cedo, não iniciar antes de",
        ),
        "deadline": _field(
            "deadline",
            "deadline date, deadline period, due date, latest finish, finish no later than, fecha límite, "
            "échéance, date limite, data limite, prazo final",
        ),
        "mandatory": _field(
            "mandatory",
            "required, must do, committed, obligatorio, obligatoria, obligatoire, obrigatório, obrigatória",
        ),
        "min_pace": _field(
            "min pace", "minimum pace, least pace, slowest pace, ritmo mínimo, cadence minimale, cadence min"
        ),
        "predecessors": _field(
            "predecessor details",
            "predecessors",
            "predecessor, predecessor ids, preds, pred, depends on, dependencies, predecesoras, predecesores, "
            "predecesora, predecesor, prédécesseurs, prédécesseur, predecessoras, predecessores, vorgänger",
        ),
        "successors": _field(
            "successor details",
            "successors",
            "successor, successor ids, sucesoras, sucesores, successeurs, sucessoras, sucessores, nachfolger",
        ),
    },
    "precedences": {
        "predecessor": _field(
            "predecessor",
            "predecessor id, pred id, pred task id, predecessor task id, predecessor activity id, from id, "
            "from task id, from activity id",
            "pred, predecessors, from, from task, from activity, predecessor task, predecessor activity, before, "
            "source, predecesor, predecesora, prédécesseur, predecessora, antecessor, desde, de, origen, vorgänger",
            required=True,
        ),
        "successor": _field(
            "successor",
            "successor id, succ id, succ task id, successor task id, successor activity id, to id, to task id, "
            "to activity id",
            "succ, successors, to, to task, to activity, successor task, successor activity, after, target, "
            "sucesor, sucesora, successeur, sucessor, sucessora, hasta, hacia, vers, à, para, destino, nachfolger",
            "task id, activity id, task, activity",
            required=True,
        ),
        "type": _field(
            "type",
            "link type, relationship type, relation type, dependency type, pred type, tipo, tipo de vínculo, "
            "tipo de enlace, tipo de relación, tipo de dependencia, type de lien, type de liaison, tipo de ligação",
            "relationship, relation, relación, vínculo, lien, typ",
        ),
        "lag": _field(
            "lag",
            "link lag, lag time, time lag, delay, offset, desfase, retraso, retardo, posposición, demora, "
            "décalage, retard, délai, latência, defasagem, atraso, lag_hr_cnt",
        ),
        "max_lag": _field(
            "max lag",
            "maximum lag, lag max, max delay, maximum delay, desfase máximo, retraso máximo, décalage max, "
            "décalage maximal, délai max, délai maximal, defasagem máxima, atraso máximo",
        ),
        "any_of": _field("any of", "one of, cualquiera de, uno de, l'un de, un parmi, qualquer de, um de"),
        "lag_calendar": _field(
            "lag calendar", "calendario del desfase, calendrier du décalage, calendário da defasagem"
        ),
        "order_only": _field("order only", "sequence only, solo orden, ordre seulement, apenas ordem"),
        "max_wait": _field("max wait", "maximum wait, wait max, espera máxima, attente max, attente maximale"),
        "wait_penalty": _field(
            "wait penalty", "waiting penalty, wait cost, waiting cost, multa por espera, pénalité d'attente"
        ),
    },
    "resources": {
        "resource": _field(
            "resource",
            "resource id, recurso, ressource",
            "resource name, nombre del recurso, nom de la ressource, nome do recurso",
            "name, nombre, nom, nome",
            "id",
            "constraint, restricción, contrainte, restrição",
            required=True,
        ),
        "capacity": _field(
            "capacity",
            f"{_CAPACITY}, limit, límite, max, maximum, max units, availability",
            required=True,
        ),
        "from_period": _FROM_PERIOD,
        "to_period": _TO_PERIOD,
        "per": _PER,
        "unit": _UNIT,
        "mode": _field("mode", "resource mode, modo"),
        "basis": _field("basis", "given as, use basis"),
    },
    "progress": {
        "id": _ID,
        "actual_start": _field(
            "actual start", "actual start date, started, comienzo real, inicio real, début réel", "start"
        ),
        "actual_finish": _field(
            "actual finish",
            "actual finish date, actual end, finished, fin real, fin réelle, término real, conclusão real",
        ),
        "remaining_duration": _field(
            "remaining duration", "remaining, duración restante, durée restante, duração restante"
        ),
        "percent_complete": _field(
            "percent complete",
            "% complete, pct complete, percentage complete, % completed, percent done, activity % complete, "
            "physical % complete, % completado, % achevé, % concluída",
            "progress, % progress, avance, % avance, avancement",
        ),
    },
    "targets": {
        "target": _field("target", "target name, meta, objetivo, objectif, cible", "name, nombre, nom, nome", "id"),
        "quantity": _QUANTITY,
        "weight": _WEIGHT,
        "where": _WHERE,
        "by": _BY,
        "per": _field(
            "per", "window, por, par, ventana, fenêtre, janela", "every, frequency, period, periodo, période"
        ),
        "from_period": _field("from period", _FIRST),
        "to_period": _TO_PERIOD,
        "min": _field("min", "minimum, at least, lower limit, mínimo, mínima, mini"),
        "max": _field("max", "maximum, at most, upper limit, máximo, máxima, maxi"),
        "unit": _UNIT,
        "penalty": _field("penalty", "penalty per unit, penalización, penalidad, multa, pénalité, penalidade"),
        "max_rise": _field("max rise", "maximum rise, max increase, ramp up, aumento máximo, hausse maximale"),
        "max_fall": _field(
            "max fall", "maximum fall, max decrease, max drop, ramp down, caída máxima, baisse maximale, queda máxima"
        ),
        "at": _AT,
    },
    "prices": {
        "quantity": _QUANTITY,
        "price": _field("price", "unit price, precio, precio unitario, prix, prix unitaire, preço", required=True),
        "unit": _field("unit", "units, uom, unit of measure, price unit, per, unidad, unité, unidade"),
        "from_period": _FROM_PERIOD,
        "to_period": _TO_PERIOD,
        "curve": _field("curve", "price curve, curva, courbe", "scenario, escenario, cenário"),
        "at": _AT,
    },
    "charges": {
        "charge": _field(
            "charge", "name, nombre, nom, nome", "royalty, item, description, cargo, frais", required=True
        ),
        "quantity": _QUANTITY._replace(required=False),
        "rate": _field("rate", "cost, price, amount, tasa, costo, taux, coût, taxa, custo", required=True),
        "unit": _UNIT,
        "metal": _field("metal", "product, producto, produit, produto"),
        "at": _AT,
        "from_period": _FROM_PERIOD,
        "to_period": _TO_PERIOD,
    },
    "destinations": {
        "destination": _field("destination", "destino", "name, nombre, nom, nome", "plant, stockpile", required=True),
        "where": _field("where", ", ".join(_WHERE.ranks[1]), "takes, accepts"),
        "capacity": _field("capacity", f"{_CAPACITY}, limit, límite, max, maximum, throughput"),
        "per": _PER,
        "unit": _UNIT,
        "from_period": _field("from period", _FROM),
        "to_period": _TO_PERIOD,
        "feeds": _field("feeds", "feeds to, feeds into, reclaim to, alimenta, alimente"),
        "rehandling": _field(
            "rehandling", "rehandling cost, rehandle, rehandle cost, reclaim cost, remanejo, reprise, retomada"
        ),
        "opening_stock": _field("opening stock", "opening, opening balance, stock, stock inicial, stock initial"),
    },
    "overheads": {
        "overhead": _field("overhead", "name, nombre, nom, nome", "item, description, concepto, poste", required=True),
        "cost": _field("cost", "fixed cost, running cost, costo, coste, coût, custo", "amount, rate, monto, montant"),
        "per": _PER,
        "unit": _UNIT,
        "closing_cost": _field(
            "closing cost", "closure cost, closure, closing, costo de cierre, coût de fermeture, custo de fechamento"
        ),
        "where": _field("where", ", ".join(_WHERE.ranks[1]), "kind, kinds"),
        "by": _BY,
        "opens": _field("opens", "opens at, opens with, abre, ouvre"),
        "from_period": _field("from period", _FROM, "date, fecha, data, year, año, année, ano"),
        "to_period": _TO_PERIOD,
    },
    "calendars": {
        "calendar": _field(
            "calendar",
            "calendar name, task calendar, calendario, calendrier, kalender",
            "name, nombre, nom, nome",
            required=True,
        ),
        "from_period": _field("from period", _FIRST, "date, fecha, data, period, periodo, période"),
        "to_period": _TO_PERIOD,
        "every": _field("every", "repeat, repeats, repeat every, cada, repetir, tous les, chaque, répéter, a cada"),
        "weekdays": _field(
            "weekdays",
            "weekday, weekdays off, days off, day off, off, time off, días de la semana, días libres, "
            "jours de la semaine, jours de repos, jours chômés, dias da semana, folgas",
            "days, day, días, día, jours, jour",
        ),
    },
    "apart": {
        "first": _field(
            "first",
            "first activity, activity 1, activity a, primera, primero, première, premier, primeira",
            required=True,
        ),
        "second": _field(
            "second", "second activity, activity 2, activity b, segunda, segundo, seconde, deuxième", required=True
        ),
        "gap": _field("gap", "min gap, separation, separación, intervalo, écart, intervalle, separação"),
    },
    "expansions": {
        "activity": _field(
            "activity",
            *(", ".join(rank) for rank in _ID.ranks[:2]),
            "task, actividad, activité, atividade",
            required=True,
        ),
        "resource": _field("resource", "resource id, resource name, recurso, ressource", required=True),
        "capacity": _field("capacity", f"added capacity, extra capacity, {_CAPACITY}", required=True),
        "per": _PER,
        "unit": _UNIT,
    },
    "kinds": {"kind": _KIND, "where": _WHERE},
    "quantities": {
        "quantity": _QUANTITY,
        "amount": _field("amount", "column, from, of, tonnes, columna, colonne, coluna, monto, montant"),
        "kind": _KIND,
        "where": _field("where", ", ".join(_WHERE.ranks[1]), "covers"),
        "grade": _field("grade", "ley, teneur, teor"),
        "grade_unit": _field("grade unit", "unidad de ley, unité de teneur, unidade do teor"),
        "recovery": _field("recovery", "recuperación, récupération, recuperação"),
        "payable": _field("payable", "payability, pagable, pagável"),
        "unit": _UNIT,
        "basis": _field("basis", "given as, nature"),
        "weight": _WEIGHT,
        "role": _field("role"),
        "material": _field("material"),
    },
    "sequencing": {
        "rule": _field("rule", "rule name, regla, règle, regra", "name, nombre, nom, nome"),
        "predecessor": _field("predecessor", "before, first, from, predecesor, prédécesseur, antes", required=True),
        "successor": _field("successor", "after, then, to, sucesor, successeur, después", required=True),
        "same": _field("same", "within, by, for each, match, mismo, misma, même, mesmo"),
    },
    "schedule": {
        "id": _field("activity id", *(", ".join(rank) for rank in _ID.ranks), required=True),
        "start": _field(
            "start period",
            "start, start date, planned start, scheduled start, comienzo, inicio, fecha de inicio, début, "
            "date de début, data de início",
        ),
        "finish": _field(
            "finish period",
            "finish, finish date, end, end date, end period, planned finish, scheduled finish, fin, fecha de fin, "
            "término, fecha de término, date de fin, fim, conclusão",
        ),
        "is_best": _field("is best"),
    },
}
FIELDS["values"] = {name: FIELDS["activities"][name] for name in ("id", "value", "revenue", "cost")}
FIELDS["sequencing"] |= {
    name: field for name, field in FIELDS["precedences"].items() if name not in ("predecessor", "successor", "any_of")
}

SIDE_COLUMNS = {
    "rate": words("rate, production rate, advance rate, mining rate, task rate, rendimiento, cadence, ritmo"),
    "rate_unit": words("rate unit, rate units, unidad de rendimiento, unit, units, unidad, unité"),
    "rate_of": words("rate of, driving quantity, driving property, driver"),
    "quantity": words("quantity, qty, cantidad, quantité, quantidade"),
    "unit": words("unit, units, uom, unit of measure, unidad, unité, unidade"),
    "unit_cost": words("unit cost, costo unitario, coût unitaire, custo unitário"),
    "fixed_cost": words("fixed cost, lump sum cost, costo fijo, coût fixe, custo fixo"),
}
"""Columns of the activities that durations and costs may follow from. They stay attributes."""

TABLE_NAMES = {
    "activities": words("activities, activity, tasks, task, task table, actividades, tareas, activités, tâches, "
                        "atividades, tarefas"),
    "precedences": words("precedences, precedence, links, dependencies, relationships, predecessors, taskpred, "
                         "precedencias, dependencias, vínculos, relaciones, liens, dépendances, ligações"),
    "resources": words("resources, resource, capacities, capacity, resource table, recursos, capacidades, "
                       "ressources, capacités"),
    "progress": words("progress, actuals, avance, progreso, avancement, progresso, avanço"),
    "values": words("values, value, revenue, revenues, activity values, valores, ingresos, valeurs, revenus, receitas"),
    "targets": words("targets, target, production targets, metas, objetivos, objectifs, cibles"),
    "prices": words("prices, price, metal prices, precios, prix, preços"),
    "charges": words("charges, royalties, charges and royalties, selling costs, TC RC, regalías, redevances"),
    "destinations": words("destinations, plants, stockpiles, plants and stockpiles, destinos"),
    "overheads": words("overheads, overhead, site costs, fixed costs, costos fijos, frais fixes, custos fixos"),
    "calendars": words("calendars, calendar, time off, calendarios, calendario, calendriers, calendrier"),
    "apart": words("apart, keep apart, separations, separaciones, séparations, separações"),
    "expansions": words("expansions, expansion, ampliaciones, expansiones, extensions, expansões, ampliações"),
    "kinds": words("kinds, kind rules, activity rules, activity types, task types, types, rates, tipos"),
    "quantities": words("quantities, derived quantities, metals, cantidades, quantités, quantidades"),
    "sequencing": words("sequencing, link rules, sequence rules, sequencing rules, secuencia, séquencement"),
    "scenario": words("scenario, settings, parameters, escenario, parámetros, paramètres, cenário"),
    "schedule": words("schedule, plan, programa, cronograma, planning"),
}  # fmt: skip
RULE_ROLES = (
    *("targets", "prices", "calendars", "apart", "expansions", "kinds", "quantities", "sequencing"),
    *("charges", "destinations", "overheads"),
)
LOOSER_NAMES = {
    "resources": words("limits, constraints, límites, restricciones, contraintes, restrições"),
    "scenario": words("assumptions, supuestos, hypothèses, premissas"),
}
"""Sheets of these names may hold anything, so they are read only if they can be."""

LINK_CODES = _meanings(
    FS="FS, FC, FD, TI, CI, EA", SS="SS, CC, DD, II, AA", FF="FF, TT, EE", SF="SF, CF, DF, IT, IC, AE"
)
_ENDS = _meanings(
    F="finish, end, fin, final, término, fim, conclusão, ende", S="start, comienzo, inicio, début, anfang"
)
_SPELT_LINK = re.compile("({0})(?:to|a|para)?({0})({1})?".format("|".join(_ENDS), "|".join(LINK_CODES)))


def is_nothing(cell: object) -> bool:
    """Whether an optional cell has no value. Excel's #N/A is a lookup that failed, not an answer."""
    return isinstance(cell, str) and (cell == "" or (key(cell) in _NOTHING and cell[0] != "#"))


def link_type(text: str) -> str | None:
    """FS, SS, FF or SF for a code or its spelt-out form, such as `PR_SS` or `Finish-to-Start`."""
    word = key(text).removeprefix("pr")
    if spelt := _SPELT_LINK.fullmatch(word):
        kind = _ENDS[spelt[1]] + _ENDS[spelt[2]]
        return kind if LINK_CODES.get(spelt[3], kind) == kind else None
    return LINK_CODES.get(word)


TIME_UNITS = _meanings(
    period="p, period, periods, periodo, periodos, période, périodes",
    minute="min, mins, minute, minutes, minuto, minutos",
    hour="h, hr, hrs, hour, hours, hourly, hora, horas, heure, heures, std",
    day="d, dy, dys, day, days, daily, día, días, diario, diaria, j, jr, jrs, jour, jours, tag, tage",
    week="w, wk, wks, week, weeks, weekly, sem, sems, semana, semanas, semanal, semaine, semaines, sm",
    month="mo, mon, mons, mth, mths, month, months, monthly, mes, meses, mensual, mensal, mois, mensuel, mensuelle",
    quarter="qtr, quarter, quarters, quarterly, trimestre, trimestres",
    year="y, yr, yrs, year, years, yearly, annum, annual, año, años, anual, an, ans, année, années, annuel, annuelle",
)
MODES = _meanings(
    renewable="renewable, non-cumulative, renovable, renouvelable, renovável",
    cumulative="cumulative, acumulativo, acumulativa, acumulable, cumulatif, cumulativo, cumulativa",
)
CASH_TIMINGS = _meanings(
    finish="finish, at finish, end, fin, final, fim", spread="spread, even, repartido, distribuido, réparti, étalé"
)
BUILT_IN_QUANTITIES = _meanings(
    active="active, activas, activos, actives, actifs, ativas, ativos",
    count="count, conteo, recuento, compte, contagem",
)
LIFE = {
    key(word)
    for word in words("life, life of mine, LOM, mine life, total, horizon, vida, vida útil, vie, durée de vie")
}
WEEKDAYS = _meanings(
    **{
        "0": "mon, monday, lun, lunes, lundi, seg, segunda",
        "1": "tue, tues, tuesday, mar, martes, mardi, ter, terça",
        "2": "wed, wednesday, mié, miércoles, mer, mercredi, qua, quarta",
        "3": "thu, thur, thurs, thursday, jue, jueves, jeu, jeudi, qui, quinta",
        "4": "fri, friday, vie, viernes, ven, vendredi, sex, sexta",
        "5": "sat, saturday, sáb, sábado, sam, samedi",
        "6": "sun, sunday, dom, domingo, dim, dimanche",
    }
)
BASES = _meanings(
    rate="rate, per period, tasa, taux, taxa",
    total="total, totals, per activity",
    whole="whole, held, units, entero, entier, inteiro",
)
QUANTITY_BASES = {word: "held" if basis == "whole" else basis for word, basis in BASES.items()} | _meanings(
    mean="mean, average, grade, promedio, media, moyenne", label="label, text, none, etiqueta, étiquette"
)
OUT_OF_SEQUENCE = _meanings(retain="retain, retained, retained logic", override="override, progress override")
OPENINGS = _meanings(
    start="start, at start, always, now, inicio, début", first_work="first work, with first work, at first work"
)
EVERY = {key(word) for word in words("*, all, any, default, todos, todas, tous, toutes")}
STEADY_WORK = {
    key(word)
    for word in words("raise, raises, raisebore, raisebores, raiseboring, escapeway, shaft, cure, curing, wait, "
                      "chimenea, cheminée, monterie, fraguado, cura")
}  # fmt: skip
STOCKPILE_WORDS = {key(word) for word in words("stockpile, pile, ROM, stock, acopio, estoque")}
ROYALTY_WORDS = {key(word) for word in words("royalty, royalties, regalía, regalías, redevance, redevances")}
MOISTURE = {key(word) for word in words("moisture, H2O, humedad, humidité, umidade")}
MONEY_WORDS = _meanings(
    cost="cost, costs, opex, capex, royalty, costo, coste, coût, custo",
    revenue="revenue, nsr, income, ingreso, revenu, receita",
)
TO_FILL = "?"
"""In a draft. No table takes it, so a draft cannot be run until each is answered."""
NOTES = {key(word) for word in words("note, notes, comment, comments, remarks, meaning, nota, notas, comentario")}
LINKED = {key(word) for word in words("link, linked, links, vínculo, lien, ligação")}
AT_LEAST = {
    key(word)
    for word in words("min, minimum, mini, mínimo, mínima, minimal, at least, no less, lower bound, lower limit, "
                      "al menos, au moins, pelo menos")
}  # fmt: skip
HELD = {
    key(word) + ending
    for word in words("jumbo, crew, rig, drill, loader, lhd, bogger, scoop, truck, bolter, machine, fleet, people, "
                      "person, worker, miner, operator, staff, team, heading, face, fan, pump, kw, airflow, "
                      "ventilation, cuadrilla, equipo, camion, camione, persona, frente, équipe, engin")
    for ending in ("", "s")
}  # fmt: skip
ANSWERS = _meanings(
    yes="1, true, t, yes, y, x, sí, s, sim, oui, ja, verdadero, vrai, verdadeiro, wahr, ✓, ✔, mandatory",
    no="0, false, f, no, n, non, não, nein, falso, faux, falsch, optional",
)
_NOTHING = {key(word) for word in words("NA, N/A, NOD, ND, NC, none, null, NaN, NaT, -, –, —")}
TOTALS = {key(word) for word in words("total, totals, grand total, sum, totales, total general, totaux, suma, soma")}
MONTHS = _meanings(
    **{
        "1": "jan, january, ene, enero, janv, janvier, janeiro, januar",
        "2": "feb, february, febrero, fév, févr, février, fevereiro, februar",
        "3": "mar, march, marzo, mars, março, märz, mrz",
        "4": "apr, april, abr, abril, avr, avril",
        "5": "may, mayo, mai, maio",
        "6": "jun, june, junio, juin, junho, juni",
        "7": "jul, july, julio, juil, juillet, julho, juli",
        "8": "aug, august, ago, agosto, aoû, août",
        "9": "sep, sept, september, set, septiembre, setiembre, septembre, setembro",
        "10": "oct, october, octubre, octobre, out, outubro, okt, oktober",
        "11": "nov, november, noviembre, novembre, novembro",
        "12": "dec, december, dic, diciembre, décembre, dez, dezembro, dezember",
    }
)
