import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


class Command:
    """One of the executables of the `pdit` command."""

    def __init__(self, *words, **environment):
        self.words = list(map(str, words))
        self.environment = {**os.environ, **environment}

    def start(self, *words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        words = [*self.words, *map(str, words)]
        return subprocess.Popen(words, env=self.environment, **pipes, **options)

    def run(self, *words, **options):
        """The exit status, standard output and standard error."""
        process = self.start(*words, **options)
        output, errors = process.communicate()
        return process.returncode, output, errors

    def report(self, *words):
        status, output, errors = self.run(*words, "--json")
        assert status in (0, 1), errors
        return json.loads(output)


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A shell starts background jobs deaf to Ctrl-C, and the tests that send it would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def command():
    return Command


@pytest.fixture(scope="session")
def rust():
    """The executable that cargo built."""
    return Command(ROOT / "target/debug/pdit")


@pytest.fixture(scope="session")
def python():
    """An interpreter that finds the package."""
    return Command(sys.executable, PYTHONPATH=str(ROOT / "python"))
