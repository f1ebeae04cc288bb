"""Builds the wheel and the sdist, and runs the main job from that wheel in a clean environment.

With --all, it also installs from the sdist and from a git URL, which compiles twice more.
"""

import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import optcensus as oc
from optcensus._options import Dialect, use_dialect

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ("PYO3_PYTHON", "PYTHONPATH")}
# The dependencies that are already compiled can be used again.
ENVIRONMENT["CARGO_TARGET_DIR"] = str(ROOT / "target")
QUICKLY = ["--quiet", "--disable-pip-version-check", "--no-compile"]
# Between them these use every kind of SIMD kernel.
JOBS = ["labs:16", "nk:20,4", "graph.clq", "graph.txt"]
# Our fast kernels need both AVX2 and BMI2, so the lack of either selects the portable ones. Where the machine
# fixes NumPy's kernels, NumPy itself may not start without AVX2.
PROCESSOR, LACKING = ("max,-bmi2", "BMI2") if "OPENBLAS_CORETYPE" in os.environ else ("Nehalem", "AVX2")
# An emulated interpreter is slow to start, so one does them all.
ALL_JOBS = """
import json, sys, optcensus as oc
from optcensus._options import Dialect, use_dialect
use_dialect(Dialect.COMMAND_LINE)
for job in sys.argv[1:]:
    print(json.dumps(oc.solve(oc.problems.load(job), seed=1, budget=20_000).to_dict()))
"""
# The results are compared with those of the command, whose notes spell options as flags.
use_dialect(Dialect.COMMAND_LINE)


def run(*command, cwd):
    return subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def install(python, requirement, folder):
    """With this environment's pip, since giving the clean one its own takes several seconds."""
    run(sys.executable, "-m", "pip", "--python", python, "install", *QUICKLY, requirement, cwd=folder)


def check_readme(python, source, folder):
    """Its Python examples print what it shows, and its commands succeed."""
    install(python, "scikit-learn", folder)
    shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
    readme = (ROOT / "README.md").read_text("utf-8")
    for code, shown in re.findall(r"(?ms)^```python\n(.*?)^```\n```text\n(.*?)^```", readme):
        if run(python, "-c", code, cwd=folder) != shown:
            sys.exit(f"an example in the README prints something else from {source}")
    for command in re.findall(r"(?m)^optcensus ([^#\n]*)", readme):
        run(python.with_name("optcensus"), *shlex.split(command), cwd=folder)
    print(f"{Path(source).name} runs the README's examples")


def check_sdist(sdist):
    with tarfile.open(sdist) as archive:
        packed = {name.partition("/")[2] for name in archive.getnames()}
    sources = run("git", "ls-files", "rust", "python", "Cargo.toml", "Cargo.lock", cwd=ROOT).splitlines()
    if missing := sorted(set(sources) - packed):
        sys.exit(f"{sdist.name} lacks {', '.join(missing)}")


def check(source, folder):
    home = Path(tempfile.mkdtemp(dir=folder))
    run(sys.executable, "-m", "venv", "--without-pip", home, cwd=folder)
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    install(python, source, folder)
    expected = [
        oc.solve(oc.problems.load(job if ":" in job else folder / job), seed=1, budget=20_000).to_dict()
        for job in JOBS
    ]
    command = [python.with_name("optcensus"), "solve", "--seed", "1", "--budget", "20000", "--json"]
    outputs = {"natively": "".join(run(*command, job, cwd=folder) for job in JOBS)}
    if platform.machine() == "x86_64" and (emulator := shutil.which("qemu-x86_64")):
        emulated = [emulator, "-cpu", PROCESSOR, python]
        outputs[f"without {LACKING}"] = run(*emulated, "-c", ALL_JOBS, *JOBS, cwd=folder)
    for how, output in outputs.items():
        if list(map(json.loads, output.splitlines())) != expected:
            sys.exit(f"the jobs give other results from {source}, run {how}")
        print(f"{Path(source).name} runs {how}")
    check_readme(python, source, folder)
    if not list(home.rglob("optcensus/service/page/index.html")):
        sys.exit(f"{source} lacks the service's page")


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    edges = [f"{i} {j}" for i in range(1, 71) for j in range(1, i) if (i * i + 3 * j * j + i * j) % 11 < 6]
    (folder / "graph.clq").write_text("\ne ".join([f"p edge 70 {len(edges)}", *edges]))
    (folder / "graph.txt").write_text(f"70 {len(edges)}\n" + "".join(f"{edge} 1\n" for edge in edges))
    run(sys.executable, "-m", "maturin", "sdist", "--out", folder, cwd=ROOT)
    (sdist,) = folder.glob("*.tar.gz")
    check_sdist(sdist)
    # Built in place, the wheel takes the library that is already compiled.
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-cache-dir", ROOT, cwd=folder)
    for source in [*folder.glob("*.whl"), *([sdist, f"git+{ROOT.as_uri()}"] if "--all" in sys.argv else [])]:
        check(source, folder)
