"""Inputs that once gave a wrong result. Each folder's README has its command and its right result."""

import shutil
from pathlib import Path

FAILING = Path(__file__).parents[1] / "data" / "failing"


def copy_here(name):
    """Put that folder's files in the working directory, where a test may edit them."""
    shutil.copytree(FAILING / name, Path(), dirs_exist_ok=True)
