"""What the commands that start programs share."""

import shutil
import signal
import sys
from collections.abc import Sequence


def check_command(command: Sequence[str], is_local: bool = True) -> None:
    if is_local and "{" not in command[0] and shutil.which(command[0]) is None:
        raise ValueError(f"there is no program {command[0]!r} that can be run; one in this folder needs ./")
    if not any("{seed}" in word or "{run}" in word for word in command):
        print("The command has no {seed}, so it must seed itself, or read OPTCENSUS_SEED.", file=sys.stderr)


def take_signals_as_ctrl_c() -> None:
    """The programs are then ended, and what they have found is shown."""
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
