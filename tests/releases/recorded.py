"""The folders that the releases have recorded."""

from pathlib import Path

import pytest

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/openapi.json"))


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
