"""DIMACS CNF, and WCNF with a `p wcnf` header or in the 2022 style, where `h` marks a hard clause."""

import itertools

from .text import MAX_VARIABLES, File, Lines


def read_cnf(path: File) -> tuple[list[list[int]], list[int | None], int | None]:
    """The clauses, their weights with `None` for hard ones, and the number of variables if stated."""
    lines = Lines(path, comments="cC")
    first = lines.first()
    variables, announced, top, is_weighted = None, None, None, True
    if first[0].lower() == "p":
        kind = "".join(first[1:2]).lower()
        if kind not in ("cnf", "wcnf"):
            raise lines.error(f"'p {kind[:20]}' files are not supported; only cnf and wcnf are")
        is_weighted = kind == "wcnf"
        if not 4 <= len(first) <= (5 if is_weighted else 4):
            raise lines.error("expected 'p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]'")
        variables = lines.whole(first[2], "the number of variables", 1, MAX_VARIABLES)
        announced = lines.whole(first[3], "the number of clauses", 0, 10**10)
        top = lines.whole(first[4], "the top weight", 1, 2**64) if len(first) == 5 else None
        first = []
    elif ".cnf" in str(path).lower()[-8:]:
        raise lines.error("expected the header 'p cnf VARIABLES CLAUSES'")

    clauses: list[list[int]] = []
    weights: list[int | None] = []
    is_open, most = False, variables or MAX_VARIABLES
    for words in itertools.chain([first] if first else [], lines):
        # SATLIB ends its files with a % and a stray 0.
        if words[0] == "%":
            break
        if words[0][0] in "xae":
            raise lines.error("XOR clauses and quantifiers are not supported")
        for word in words:
            if not is_open:
                is_open = True
                clauses.append([])
                if announced is not None:
                    lines.expect_at_most("clauses", announced, len(clauses))
                if is_weighted:
                    weight = None if word == "h" else lines.whole(word, "a weight", 0, 2**64)
                    weights.append(None if top and weight and weight >= top else weight)
                    continue
                weights.append(1)
            if literal := lines.whole(word, "a literal", -most, most):
                clauses[-1].append(literal)
            else:
                is_open = False
    if is_open:
        raise lines.error("the last clause does not end with 0; is the file cut short?")
    if announced is not None:
        lines.expect_count("clauses", announced, len(clauses))
    return clauses, weights, variables
