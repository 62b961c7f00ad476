"""Sets Quaybeta up in `.venv` on first use, then runs it. It needs nothing but Python.

python bootstrap.py run examples/anchored-quay.yaml    any `quaybeta` command
python bootstrap.py test                               the tests, with any further pytest arguments
python bootstrap.py lint                               ruff, mypy and the import contracts
python bootstrap.py setup                              only install what the tests and lint need
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SOURCES = ["api", "services", "workers", "migrations"]
# Each file stays on one worker, and they start in the order of tests/support/scheduling.py.
SIDE_BY_SIDE = ["--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder"]
LINTERS = [
    ["-m", "ruff", "check", "."],
    ["-m", "ruff", "format", "--check", "."],
    ["-m", "mypy"],
    ["-c", "from importlinter.cli import lint_imports_command as lint; lint()"],
]


def install(*extras):
    """Install Quaybeta and each extra once for each state of pyproject.toml.

    Only stderr is written to, so that `--json` stays clean.
    """
    stamps = [VENV / f"installed-{part}" for part in ("quaybeta", *extras)]
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    print(f"Setting up {VENV}; this takes a minute or two.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.call(
        [PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL
    ):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    target = f".[{','.join(extras)}]" if extras else "."
    pip = [
        PYTHON,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--no-compile",
        "--editable",
        target,
    ]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message above says why.")
    compile_bytecode()
    for stamp in stamps:
        stamp.write_text(state)


def compile_bytecode():
    """Unlike pip, use every core and include Quaybeta's own source.

    Where PYTHONDONTWRITEBYTECODE is set, each process would otherwise compile that source again.
    Like pip, pass over a file that does not compile: some packages ship templates as .py files.
    """
    compileall = [PYTHON, "-W", "ignore", "-m", "compileall", "-qq", "-j", "0"]
    subprocess.call([*compileall, VENV, *SOURCES], cwd=ROOT, stdout=sys.stderr)


def become(*arguments):
    """Hand this process over where the system can, so that signals reach the command itself."""
    command = [str(PYTHON), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is where an older Python is told so)
        sys.exit("Quaybeta needs Python 3.11 or newer.")
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        become("-m", "pytest", *SIDE_BY_SIDE, *arguments[1:])
    elif arguments[:1] == ["lint"]:
        install("test", "lint")
        sys.exit(max(subprocess.call([PYTHON, *linter], cwd=ROOT) for linter in LINTERS))
    elif arguments == ["setup"]:
        install("test", "lint")
    else:
        install()
        become("-P", "-m", "quaybeta_api", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
