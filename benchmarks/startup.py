"""How soon `rig --help` answers, beside an interpreter that does nothing."""

import subprocess
import sys
import time


def best(*arguments: str) -> float:
    times = []
    for _ in range(10):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    bare, rig = best("-c", "pass"), best("-m", "rig", "--help")
    print(f"rig --help: {rig:.3f} s, {rig / bare:.1f} x a bare interpreter")


if __name__ == "__main__":
    main()
