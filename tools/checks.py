"""What the checks of the package, the headers and the site share."""

import os
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class Failure(Exception):
    """A check has failed. The text names the cause and a remedy."""


def run(*words: str | Path, text: str = "", cwd: Path | None = None, **variables: str) -> str:
    """Runs a command with text as its input and further environment variables, and returns all that it prints."""
    # Under a git hook, GIT_DIR and its like would point git at the checkout.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")} | variables
    try:
        result = subprocess.run(
            words, input=text, cwd=cwd, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
    except FileNotFoundError:
        raise Failure(f"{words[0]} is missing: install it") from None
    if result.returncode != 0:
        raise Failure(f"this command failed:\n{shlex.join(map(str, words))}\n{result.stdout}")
    return result.stdout
