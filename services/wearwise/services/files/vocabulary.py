"""The words that people put in headers and event columns, as `plain` spells them."""

import re

from wearwise.services.files.tables import plain
from wearwise.solver.dates import calendar_unit
from wearwise.solver.fit.data import Event


def _terms(text: str) -> frozenset[str]:
    return frozenset(term.replace("_", " ") for term in text.split())


# For each role, from the surest names to the least. A term matches anywhere in a header, as whole words.
_NAMES = {
    "installed": [
        "installed install installation commissioned commissioning in_service in_service_date built start_date "
        "service_start einbau einbaudatum inbetriebnahme"
    ],
    "entry": [
        "entry entered truncation truncated left_truncation watched_from observed_from first_seen start start_age"
    ],
    "censored": ["censored censor censoring cens suspended suspension right_censored"],
    "count": ["count quantity qty frequency"],
    "event": [
        "event events ereignis evento evenement",
        "status state action type activity maintenance work outcome failed failure replaced repaired observed delta",
    ],
    "time": [
        "time date datetime timestamp read_at datum zeit fecha tiempo temps data",
        "age life lifetime ttf duration end removed removal last_seen inspected when t alter",
        "hours hour hrs h days day weeks week months month years year minutes seconds cycles cycle megacycles "
        "kilocycles km miles mileage odometer starts runtime stunden",
    ],
    "level": [
        "level",
        "reading readings measurement measured value wear degradation messwert wert valor valeur",
        "thickness depth length crack damage loss height size width diameter vibration resistance capacity "
        "luminosity current increase y dicke wanddicke",
    ],
    "unit": [
        "asset equipment machine serial tag specimen device item anlage equipo",
        "unit units id",
        "name component part sample location point pipe pump no number nr",
    ],
}
_RANKED = {role: [_terms(rank) for rank in ranks] for role, ranks in _NAMES.items()}
_WHOLE_HEADER_ONLY = _terms("t h y no data start end count frequency delta type state work observed in_service")
_COUNTED = _terms("cycles cycle megacycles kilocycles km miles starts")
_BRACKETED = re.compile(r"[(\[（]([^()\[\]]*)[)\]）]")

_EVENTS = {
    Event.REPAIR: "repair repaired repairs overhaul overhauled refurbished refurbishment reparatur reparation",
    Event.REPLACEMENT: "replace replaced replacement renew renewed renewal swapped exchanged austausch ersatz",
    Event.INSTALLATION: "new install installed installation commissioned",
    Event.FAILURE: "fail failed failure broken broke breakdown dead died f ausfall",
    Event.NONE: "inspection inspected inspect reading read measurement measured check checked routine ok good none no "
    "n 0 false censored suspended suspension s c running working alive active survived operating in_service",
}
EVENTS = {term: event for event, terms in _EVENTS.items() for term in _terms(terms)}
YES = _terms("1 true yes y x ja")


def rank(role: str, header: str) -> int | None:
    """How surely the header names this role: 0 for its very name, and None for not at all."""
    name = plain(_BRACKETED.sub(" ", header[:200]))
    if name == role:
        return 0
    parts = name.split()
    if role in ("installed", "entry") and {"since", "after"} & set(parts):
        return None
    phrases = {" ".join(parts[at : at + size]) for size in (1, 2) for at in range(len(parts))} - _WHOLE_HEADER_ONLY
    for place, terms in enumerate(_RANKED[role]):
        if name in terms:
            return 2 * place + 1
        if phrases & terms:
            return 2 * place + 2
    return None


def is_known(header: str) -> bool:
    return any(rank(role, header) is not None for role in _RANKED)


def time_unit_in(header: str) -> str | None:
    """Such as "hour" for "Running hours", "age_h" or "Time (h)"."""
    parts = plain(header[:200]).split()
    for place in range(len(parts) - 1, -1, -1):
        if unit := calendar_unit(parts[place]) or (parts[place] if parts[place] in _COUNTED else None):
            multiple = [part for part in parts[:place] if re.fullmatch(r"x?10+|k|thousands?|millions?", part)]
            return " ".join([*multiple, unit])
    return None


def event_meant(text: str) -> Event | None:
    """By the whole cell or else by its words, as in "Bearing replaced", unless those deny or defer it."""
    name = plain(text[:200])
    if name in EVENTS:
        return EVENTS[name]
    parts = set(name.split())
    if parts & _terms("no not without due needed needs planned recommended required scheduled soon pending"):
        return None
    return max((EVENTS[part] for part in parts if len(part) > 3 and part in EVENTS), default=None)
