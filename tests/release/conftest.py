"""Every test that asks for ``release`` runs once for each pinned folder."""

import shutil

import pytest

from .records import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """Copy a pinned folder to where the ``survnet`` fixture runs, so that no test can change it."""
    return shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
