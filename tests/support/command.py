"""Running the `gridform` command and finding files that the tests share."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridform.cli.app import app

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"


def gridform(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def solve_json(*arguments):
    return json.loads(gridform("solve", *arguments, "--json").stdout)


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is not here, and its data is not ours to bundle")
    return path
