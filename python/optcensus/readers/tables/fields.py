"""What the name of a column or a field suggests. It is only a suggestion, which the data must bear out.

Logs, `watch` and `run` all go by these names. Letter case, spaces and hyphens do not matter.
"""

import functools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import Any


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


OPTIMUM = _names(
    "optimum solution local_optimum x xmin sequence tour bits state key xopt x_opt x_best best_x "
    "best_solution minimizer par sol labels routes bitstring bitstrings"
)
VALUE = _names("value fval fmin fun objective objective_value obj cost energy loss f")
FLAGS = _names("success converged ok is_converged succeeded")
FEASIBLE = _names("feasible is_feasible valid is_valid infeasible")
# Solvers disagree on which code under one of these names means success.
VAGUE_STATUS = _names("status state termination_status flag info")
STATUS = (
    *_names("convcode convergence exitflag exit_flag returncode return_code exit_code exitcode"),
    *VAGUE_STATUS[:3],
    *_names("retcode failed diverged"),
)
# Those of the second kind also name quantities in physics and chemistry.
COUNT = _names("count counts hits num_occurrences occurrences n_hits abundance")
VAGUE_COUNT = _names("multiplicity repeats frequency freq")
RUN_NUMBER = _names("run run_id run_number restart startguess trial number trial_number")
ORDER = ("order", *RUN_NUMBER)
STEP = _names("iter iteration step epoch generation sweep")
PROBLEM = _names("instance problem dataset graph molecule benchmark system case model function")
SOLVER = _names("solver algorithm alg algo method optimizer")
GROUP = (*PROBLEM, "sheet", *SOLVER)
SECONDS = _names(
    "seconds secs time_s time_sec time_seconds elapsed elapsed_s elapsed_time elapsed_seconds runtime "
    "run_time runtime_s duration duration_s wall_time walltime wall_s cpu_time cputime time"
)
MOST_SECONDS = 1e8
SEQUENCE = _names("sequence sequences seq genotype variant variants")
DIRECTION = _names("direction sense goal")
KNOWN = frozenset((*OPTIMUM, *VALUE, *FLAGS, *STATUS, *COUNT, *VAGUE_COUNT, *ORDER, *GROUP, "seed"))

# These are matched against the words of a name.
_HIGHER = (
    r"(log|ln) ?(l|lh|lik\w*|prob\w*|post\w*|evidence)|\w*likel\w*|2?ll[hf]?|l?lik|elbo|evidence|posterior|"
    r"acc|accurac\w+|auc|auroc|f1|r ?2|r ?squared?|silhouette|modularity|profit|reward|revenue|utility|yield|"
    r"efficiency|throughput|iou|bleu|ari|nmi|psnr|ssim|sharpe|npv|payoff|welfare|(max ?)?cut|"
    r"(log|ln) ?p|fidelity|m ap|dice|explained"
)
_LOWER = (
    r"cost|energ(y|ie)|enthalpy|loss|losse|err(or)?|nllh?|chi ?(2|sq\w*)|inertia|r?mse|mae|sse|[rs]s[sr]|"
    r"deviance|length|distance|makespan|stress|[abd]ic|residual|misfit|fmin|minf|minimum|regret|"
    r"(edge|min|normali[sz]ed) ?cut"
)
# These turn a name round, as in lost_revenue and accuracy_drop.
_SHORTFALL = r"lost|drop|deficit|gap|shortfall|decrease|penalty|bill"
# These may follow the word that gives the direction, as may a short unit. Any other leaves a doubt.
_QUALIFIER = (
    r"\w{1,3}|\d+|value|score|final|best|total|mean|test|train\w*|valid\w*|function|kcal|hartree|percent"
)
_TWO_FACED = r"score|fitness|quality|performance"
_NEUTRAL = rf"{_TWO_FACED}|value|fval|fopt|objective|obj|result|affinity"
_NEGATION = r"\b(neg(ative)?|minus|[nm](?= ?2? ?(log|ln) ?l)|[nm](?=2ll| ll)) ?2? ?"
# These tell how a run went, where it began or what it was measured against, and not where it ended.
_TIME = r"time|elapsed|second|sec|ms|duration|runtime|walltime|cputime|wall|cpu|date(time)?|timestamp|xtime"
_INCIDENTAL = (
    rf"{_TIME}|n?iter(ation)?|nit|n[fjh]ev|[fgh]?eval|evaluation|count|step|epoch|generation|id|index|idx|row|"
    r"rank|seed|rep|start|init(ial)?|guess|first|gap|grad(ient)?|hess|jac|kkt[12]|message|history|host|node|"
    r"worker|job|task|pid|thread|waiting|method|alg(orithm)?|solver|optimizer|status|tol|memory|unnamed|known|"
    r"reference|target|(fval|f|cost)0|^(n|num)(?= (?!ll|log ?l))|"
    r"move|flip|^(par|p|theta|x)0(?= )"
)
_SUCCEEDED = (
    r"true|t|yes|y|ok|succe\w*|complete\w*|finished|done|converge\w*.*|optimal|(locally )?solved|feasible|"
    r".*terminated successfully\.?"
)
_FAILED = (
    r"false|f|no|n|fail\w*|error\w*|killed|crash\w*|pruned|time ?out|timed out|abort\w*|abnormal.*|"
    r"diverge\w*|infeasible|cancel\w*|max\w* ?iter\w*|not converged|unconverged|(iteration|time) limit"
)
SPEAKS_OF_FAILURE = (
    r"(?i)\b(fail(ed|ure)|diverged|crashed|killed|aborted|infeasible|not converged?|unconverged|timed out)\b"
    r"|\binfeasibility\b|\b(success|converged)\W{1,4}false\b"
)
_STATUS_WORDS = (
    r"conv\w*|status|\w+stat|message|msg|flag|code|exit\w*|ier|info|fail\w*|warn\w*|\w*feas\w*|violat\w*|term\w*|reason|"
    r"rc|i?err(or)?|errno|exception|timed|timeout|crash\w*|killed"
)
_DEEPEST = 8
_UNFINISHED = "running|waiting|scheduled|pending|queued"


class Verdict(Enum):
    SUCCEEDED = auto()
    FAILED = auto()
    UNFINISHED = auto()


@functools.lru_cache(8192)
def plain_name(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@functools.lru_cache(8192)
def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def has_word(name: str, pattern: str) -> bool:
    return re.search(rf"\b({pattern})s?\b", _words(name)) is not None


def first_of(usual: Iterable[str], names: Collection[str]) -> str | None:
    plain = {plain_name(name): name for name in reversed(list(names))}
    return next((plain[name] for name in usual if name in plain), None)


def is_incidental(name: str) -> bool:
    """Times, counters, starting points and the like are never an optimum, and seldom the objective."""
    return has_word(name, _INCIDENTAL) or is_setting(name)


def may_mark_failure(name: str) -> bool:
    return has_word(name, _STATUS_WORDS) and not has_word(name, r"time|iter\w*")


def is_setting(name: str) -> bool:
    """Optuna and MLflow mark a run's inputs and labels so."""
    return re.match(r"(?i)(params|tags|user_attrs|system_attrs)[._]", name) is not None


def is_time_of_something(name: str) -> bool:
    """Such as a travel time, which may be the objective, and unlike a wall time."""
    others = (word for word in _words(name).split() if len(word) > 2)
    return has_word(name, _TIME) and not all(
        has_word(word, f"{_INCIDENTAL}|total|run|clock") for word in others
    )


def is_maximised(name: str) -> bool | None:
    """`None` if the name does not say."""
    bare = re.sub(_NEGATION, "", _words(name))
    is_negated = bare != _words(name) or re.match(r"\s*(1\s*)?[-\u2212]", name) is not None
    if has_word(bare, "inv|inverse"):
        return None
    if has_word(bare, _SHORTFALL) and has_word(bare, f"{_LOWER}|{_HIGHER}"):
        return False
    # The last such word decides, as in energy_yield and likelihood_loss.
    lower, higher = (_end_of_last(pattern, bare) for pattern in (_LOWER, _HIGHER))
    return (higher > lower) != is_negated if lower or higher else None


def says_maximize(cells: Iterable[object]) -> bool | None:
    """What the cells of a direction say, as in "max" or "StudyDirection.MINIMIZE". They must agree."""
    words = {str(cell).lower().rpartition(".")[2][:3] for cell in cells}
    return words == {"max"} if words in ({"max"}, {"min"}) else None


def _end_of_last(pattern: str, words: str) -> int:
    return max((match.end() for match in re.finditer(rf"\b({pattern})s?\b", words)), default=0)


def is_one_of_a_series(name: str, names: Iterable[str]) -> bool:
    """Such as f1 beside f2, which is no F1 score."""
    numbered = re.fullmatch(r"(\D+)\d+", name)
    return (
        bool(numbered) and sum(other.rstrip("0123456789") == name.rstrip("0123456789") for other in names) > 1
    )


def is_two_faced(name: str) -> bool:
    """Whether people often mean the other direction than the one that is taken."""
    if is_maximised(name) is None:
        return has_word(name, _TWO_FACED)
    rest = _words(name)[_end_of_last(f"{_LOWER}|{_HIGHER}|{_SHORTFALL}", _words(name)) or len(name) :].split()
    is_cut = bool(is_maximised(name)) and has_word(name, "cut")
    return is_cut or not all(re.fullmatch(_QUALIFIER, word) for word in rest)


def objectives(names: Iterable[str]) -> list[str]:
    """The names that suggest the objective, the likeliest first."""

    def rank(name: str) -> tuple[int, bool]:
        usual = plain_name(name)
        return VALUE.index(usual) if usual in VALUE else len(VALUE), not is_final(name)

    def is_fitting(name: str) -> bool:
        return not is_incidental(name) and (is_maximised(name) is not None or has_word(name, _NEUTRAL))

    return sorted((name for name in names if plain_name(name) in VALUE or is_fitting(name)), key=rank)


def has_a_subject(name: str) -> bool:
    """Whether an objective's name also says of what, as mesh_error does and final_error does not."""
    rest = re.sub(rf"\b({_LOWER}|{_HIGHER}|{_NEUTRAL})s?\b", "", _words(name))
    return not all(re.fullmatch(f"{_QUALIFIER}|negative", word) for word in rest.split()) or has_word(
        name, "max"
    )


def is_final(name: str) -> bool:
    return has_word(name, "best|final|min|total")


def solution(names: Sequence[str]) -> list[str]:
    """The column with the usual name of a solution, or those that are its parts: x1, x2, or x_end, y_end."""
    families: dict[str, list[str]] = {}
    for name in names:
        stem = r"(x|p|par|param|theta|var|beta|xmin|xopt|solution)[._\[(]?\d+[\])]?"
        if numbered := re.fullmatch(stem, plain_name(name)):
            families.setdefault(numbered[1], []).append(name)
    parts = families.get("x") or (next(iter(families.values())) if len(families) == 1 else [])
    parts = parts or [name for name in names if " " in _words(name) and has_word(name, "end|final|opt")]
    named = first_of(OPTIMUM, names)
    if named is None or parts == names:
        return parts
    return (
        list(filter(None, (first_of([axis], names) for axis in "xyz")))
        if plain_name(named) == "x"
        else [named]
    )


def opened(record: Mapping[str, Any], known: Collection[str] = KNOWN, always: bool = False) -> dict[str, Any]:
    """Nested fields under names such as metrics.loss, where one may be the objective or is `known`."""
    flat: dict[str, Any] = {}
    for name, cell in record.items():
        inner = {f"{name}.{part}": item for part, item in cell.items()} if isinstance(cell, dict) else {}
        inner = opened(inner, always=True) if inner and name.count(".") < _DEEPEST else inner
        may_be_objective = plain_name(name) not in known and objectives(inner)
        is_telling = always or may_be_objective or any(plain_name(part) in known for part in inner)
        flat |= inner if inner and is_telling else {name: cell}
    return flat


def statuses_among(names: Iterable[str]) -> dict[str, str]:
    """The names that end like a status, as result.success does, by that ending."""
    endings = {plain_name(name.rpartition(".")[2]): name for name in reversed(list(names))}
    return {usual: endings[usual] for usual in (*FLAGS, *STATUS, *FEASIBLE) if usual in endings}


def verdict_of(name: str, cell: Any) -> Verdict | None:
    """What a cell of a status column says. `None` if that is not known."""
    kind = plain_name(name.rpartition(".")[2])
    text = str(cell).strip().casefold().replace("_", " ").removeprefix("trialstate.")
    marks_failure = has_word(name, r"fail\w*|diverged|infeasible|error|crashed|timeout|timed out")
    if code := re.fullmatch(r"(-?\d{1,18})([.,]0*)?", text):
        if kind in ("exitflag", "exit_flag"):
            is_good = int(code[1]) > 0
        elif marks_failure or kind == "convergence" or kind.endswith("code"):
            is_good = int(code[1]) == 0
        elif kind in VAGUE_STATUS or code[1] not in ("0", "1"):
            return None
        else:
            is_good = code[1] == "1"
    elif cell is None or text in ("", "na", "nan", "null", "none"):
        is_good = marks_failure
    elif re.fullmatch(_UNFINISHED, text):
        return Verdict.UNFINISHED
    elif re.fullmatch(r"true|t|yes|y|false|f|no|n", text):
        is_good = (text[0] in "ty") != marks_failure
    elif re.fullmatch(f"{_SUCCEEDED}|{_FAILED}", text):
        is_good = re.fullmatch(_FAILED, text) is None
    else:
        return None
    return Verdict.SUCCEEDED if is_good else Verdict.FAILED


def is_status(name: str, cells: Iterable[Any]) -> bool:
    """Whether a column that is named like a status can be read as one. Some such names have other uses."""
    cells = [cell for cell in cells if cell is not None]
    if plain_name(name) in VAGUE_STATUS and any(len(str(cell)) == 1 for cell in cells):
        return False
    return plain_name(name) in FLAGS or (bool(cells) and all(verdict_of(name, cell) for cell in cells))
