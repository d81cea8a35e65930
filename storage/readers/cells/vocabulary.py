"""The words planners' files use, in English, Spanish, French and Portuguese."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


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

FIELDS: dict[str, dict[str, Field]] = {
    "activities": {
        "id": _ID,
        "duration": _field(
            "duration",
            "duración, durée, duração, dauer, dur, original duration, planned duration, task duration, "
            "activity duration, target_drtn_hr_cnt",
            "days, días, jours, periods",
            required=True,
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
    },
    "resources": {
        "resource": _field(
            "resource",
            "resource id, recurso, ressource",
            "resource name, nombre del recurso, nom de la ressource, nome do recurso",
            "name, nombre, nom, nome",
            "id",
            required=True,
        ),
        "capacity": _field(
            "capacity",
            "capacidad, capacité, capacidade, kapazität, limit, límite, max, maximum, max units, availability",
            required=True,
        ),
        "from_period": _field(
            "from period",
            "from date, from, start period, start date, start, effective date, effective from, valid from, "
            "available from, desde, desde periodo, periodo desde, fecha desde, fecha de inicio, à partir de, "
            "à partir du, depuis, date de début, a partir de, data de início",
            "date, fecha, data, period, periodo, période, year, año, année, ano, month, mes, mois",
        ),
        "per": _field("per", "capacity per, time unit, por, par", "unit, units, unidad, unité, unidade"),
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

TABLE_NAMES = {
    "activities": words("activities, activity, tasks, task, task table, actividades, tareas, activités, tâches, "
                        "atividades, tarefas"),
    "precedences": words("precedences, precedence, links, dependencies, relationships, predecessors, taskpred, "
                         "precedencias, dependencias, vínculos, relaciones, liens, dépendances, ligações"),
    "resources": words("resources, resource, capacities, capacity, resource table, recursos, capacidades, "
                       "ressources, capacités"),
    "progress": words("progress, actuals, avance, progreso, avancement, progresso, avanço"),
    "scenario": words("scenario, settings, parameters, escenario, parámetros, paramètres, cenário"),
    "schedule": words("schedule, plan, programa, cronograma, planning"),
}  # fmt: skip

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
BASES = _meanings(rate="rate, per period, tasa, taux, taxa", total="total, totals, per activity")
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
