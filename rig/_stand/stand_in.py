"""The stand file for `rig sim-serve`: a shipped NI one, pointed at the stand-in."""

import re

from rig._stand.loading import PROFILES

_MARK = "# Written by rig sim-serve, which may replace it. Remove this line to keep it.\n"


def stand_in_text(family: str, server: str, instrument: str) -> str:
    text = (PROFILES / "stands" / f"{family}.toml").read_text(encoding="utf-8")
    # Screens and reports show the name, so it says that nothing real was loaded.
    name = f"Virtual stand behind a stand-in {family} device"
    for key, value in {"name": name, "server": server, "address": instrument}.items():
        text = re.sub(rf"^(# )?{key} = .*", f'{key} = "{value}"', text, count=1, flags=re.MULTILINE)
    return _MARK + text[text.index("\nformat = ") + 1 :]


def is_stand_in(content: bytes) -> bool:
    return content.startswith(_MARK.strip().encode())
