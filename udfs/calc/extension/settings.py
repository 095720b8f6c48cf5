"""What `xlrisk install` wrote into the extension. No document can change it."""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

FUNCTIONS_SERVICE = "org.xlrisk.Functions"
COMMANDS_SERVICE = "org.xlrisk.Commands"
JOB_SERVICE = "org.xlrisk.DocumentJob"
FILE_NAME = "settings.json"


@lru_cache(maxsize=1)
def settings() -> dict[str, Any]:
    return json.loads(Path(__file__).with_name(FILE_NAME).read_text(encoding="utf-8"))
