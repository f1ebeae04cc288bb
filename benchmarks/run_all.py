"""Runs every benchmark, or those named, one after another. Each prints Markdown tables."""

import subprocess
import sys
from pathlib import Path

NAMES = [
    "best",
    "margins",
    "outlook",
    "compare",
    "engines",
    "peers",
    "restarts",
    "families",
    "bounds",
    "census",
    "offline",
    "files",
    "counting",
    "service",
    "rules",
    "estimators",
    "sampling",
    "hardness",
    "integrations",
    "pools",
    "soak",
    "lines",
]

failures = []
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}", flush=True)
    if subprocess.call([sys.executable, Path(__file__).with_name(f"{name}.py")]):
        failures.append(name)
sys.exit(f"failed: {', '.join(failures)}" if failures else 0)
