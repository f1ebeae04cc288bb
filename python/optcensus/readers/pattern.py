"""The regular expression that picks a result out of a program's output."""

import re

from .._options import option


def compiled(pattern: str) -> re.Pattern[str]:
    """Its one group is the value, unless the groups have names."""
    try:
        regex = re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise ValueError(f"{option('pattern')} is not a regular expression: {error}") from None
    if regex.groups != 1 and not {"value", "optimum"} & set(regex.groupindex):
        raise ValueError(
            f"{option('pattern')} needs one group for the value, or groups named value and optimum"
        )
    return regex
