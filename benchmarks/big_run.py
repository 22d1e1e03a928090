"""Time and peak memory of `mse run` on standard.yaml, by replicates and by jobs. It needs psutil.

    python benchmarks/big_run.py [REPLICATES]

Memory is summed over the run and its workers. The long run keeps no trajectories, so that it does not time the disk.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

STANDARD = Path(__file__).with_name("standard.yaml")


def run(scenario, replicates, jobs, *options):
    with tempfile.TemporaryDirectory() as out:
        command = [
            sys.executable,
            "-m",
            "mse",
            "run",
            scenario,
            "--replicates",
            replicates,
            "--jobs",
            jobs,
            "--out",
            out,
        ]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([*map(str, command), *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children())))
            except psutil.Error:
                continue
            time.sleep(0.5 if replicates > 1e6 else 0.1)
        seconds = time.perf_counter() - started
    assert process.returncode == 0
    print(f"{replicates:>10,} replicates, --jobs {jobs} {' '.join(options):12}{seconds:7.1f} s{peak / 1e9:6.2f} GB")
    return seconds


many = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
print("Compiling, if need be:")
run(STANDARD, 2, 1, "--no-report")
print("All trajectories:")
quarter, whole = (run(STANDARD, count, 1, "--no-report") for count in (many // 4, many))
print(f"Four times the replicates take {whole / quarter:.1f} times as long")
print(f"--jobs 2 is {whole / run(STANDARD, many, 2, '--no-report'):.2f} times as fast")
run(STANDARD, many, 2)
with tempfile.TemporaryDirectory() as folder:
    text = STANDARD.read_text(encoding="utf-8").replace(
        "standard_catch.csv", str(STANDARD.with_name("standard_catch.csv").resolve())
    )
    lean = Path(folder, "scenario.yaml")
    lean.write_text(text + "\nkeep: []\n", encoding="utf-8")
    print("A long run:")
    one, two = (run(lean, 5 * many, jobs, "--no-report") for jobs in (1, 2))
    print(f"--jobs 2 is {one / two:.2f} times as fast")
    print("Two separate runs of half the size at once, which share nothing but the machine:")
    with ThreadPoolExecutor(2) as pool:
        halves = max(pool.map(lambda _: run(lean, 5 * many // 2, 1, "--no-report"), range(2)))
    print(f"They are {one / halves:.2f} times as fast: about the most that two jobs can give here")
