"""The built book that the browser tests open. ``LOSSNETS_SITE`` names another folder."""

import os
from pathlib import Path

SITE = Path(os.environ.get("LOSSNETS_SITE", "_build/html")).resolve()
PAGES = sorted(
    path.relative_to(SITE).as_posix()
    for path in SITE.rglob("*.html")
    if not path.relative_to(SITE).parts[0].startswith("_")
)
