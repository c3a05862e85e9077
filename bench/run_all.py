"""Every benchmark in turn, each in a process of its own. It takes about ten minutes."""

import subprocess
import sys
from pathlib import Path

NAMES = "main_job workloads scaling accuracy events network fits reliability cluster convergence"

if __name__ == "__main__":
    for name in NAMES.split():
        print(f"\n## {name}\n", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
