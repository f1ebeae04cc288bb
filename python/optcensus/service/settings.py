"""A study's settings, from a request to the stored JSON and from there to a census."""

import json
from dataclasses import replace
from typing import Any

from .. import _checks
from .._options import OF_RESULTS, Dialect
from ..census.settings import Settings
from ..keys import as_key
from ..stop import from_json
from ..stop.policy import Policy
from ..tolerance import as_tolerance
from .errors import Refusal
from .models import NewStudy, ToleranceParts

to_json = json.JSONEncoder(separators=(",", ":"), sort_keys=True).encode

_READER = replace(OF_RESULTS, dialect=Dialect.HTTP)
# What a study of database version 1 has in place of the settings that it lacks.
_UNSTATED = {"key": None, "window": None, "identity": 1}


def settings_of(request: NewStudy) -> str:
    """With every default filled in, so that a study outlives a change of defaults."""
    field = "tolerance"
    try:
        given = request.tolerance
        tolerance = as_tolerance(vars(given) if isinstance(given, ToleranceParts) else given)
        field = "confidence"
        confidence = None if request.confidence is None else _checks.confidence(request.confidence)
        field = "stop"
        rule = from_json(request.stop) if isinstance(request.stop, dict) else request.stop
        policy = Policy.of(rule, confidence, request.budget)
        field = "key"
        Settings.of(policy, key=as_key(request.key), match=request.match)
        field = "window"
        Settings.of(policy, window=request.window)
    except (TypeError, ValueError) as error:
        raise Refusal(422, str(error), field) from None
    return to_json(
        {
            "stop": policy.rule.to_dict(),
            "confidence": policy.confidence,
            "budget": policy.budget,
            "tolerance": tolerance and vars(tolerance),
            "identity": Settings.identity_version,
            **{name: getattr(request, name) for name in ("match", "key", "maximize", "window")},
        }
    )


def completed(stored: str) -> dict[str, Any]:
    return {**_UNSTATED, **json.loads(stored)}


def are_alike(stored: str, wanted: str) -> bool:
    """A study keeps the identity that it was made with, so that is no difference."""
    return completed(stored) | {"identity": 0} == completed(wanted) | {"identity": 0}


def for_census(given: dict[str, Any]) -> Settings:
    policy = Policy.of(from_json(given["stop"]), given["confidence"], given["budget"])
    options = {name: given[name] for name in ("maximize", "window", "tolerance", "key", "match")}
    return replace(Settings.of(policy, **options), identity_version=given["identity"], reader=_READER)
