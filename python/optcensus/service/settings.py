"""A study's settings, from a request to the stored JSON and from there to a census."""

import json
from dataclasses import replace
from typing import Any, TypedDict, cast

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


class StudySettings(TypedDict):
    """As the database has them, in JSON."""

    stop: dict[str, Any]
    confidence: float
    budget: int | None
    tolerance: Any
    identity: int
    match: str
    key: str | None
    maximize: bool
    window: float | None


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
        StudySettings(
            stop=policy.rule.to_dict(),
            confidence=policy.confidence,
            budget=policy.budget,
            tolerance=vars(tolerance) if tolerance else None,
            identity=Settings.identity_version,
            match=request.match,
            key=request.key,
            maximize=request.maximize,
            window=request.window,
        )
    )


def completed(stored: str) -> StudySettings:
    return cast(StudySettings, _UNSTATED | json.loads(stored))


def are_alike(stored: str, wanted: str) -> bool:
    """A study keeps the identity that it was made with, so that is no difference."""
    return completed(stored) | {"identity": 0} == completed(wanted) | {"identity": 0}


def for_census(given: StudySettings) -> Settings:
    settings = Settings.of(
        Policy.of(from_json(given["stop"]), given["confidence"], given["budget"]),
        maximize=given["maximize"],
        window=given["window"],
        tolerance=given["tolerance"],
        key=given["key"],
        match=given["match"],
    )
    return replace(settings, identity_version=given["identity"], reader=_READER)
