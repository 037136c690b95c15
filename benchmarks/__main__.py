"""Runs every benchmark in turn, each in a process of its own. It takes about five hours."""

import argparse
import subprocess
import sys
from pathlib import Path

NAMES = (
    "startup",
    "counting",
    "synthesis",
    "large_files",
    "ui",
    "control",
    "any_stand",
    "orders",
    "rare_tops",
    "replay",
    "long_replay",
    "extrapolation",
    "supervisor",
    "rehearsal",
    "endurance",
    "storage",
    "realtime",
    "reactions",
    "stalls",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="folder of the real recordings; without it replay is left out"
    )
    data, failed = parser.parse_args().data, []
    for name in NAMES:
        if name == "replay" and not data:
            continue
        print(f"\n== {name}", flush=True)
        arguments = [str(data)] if data and name in ("replay", "any_stand") else []
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=False).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
