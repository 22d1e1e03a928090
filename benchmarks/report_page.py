"""The size of a report, and how long its controls take to answer, beside the time that it takes to open.

mse run scenarios/sbt
python benchmarks/report_page.py results/sbt.html
"""

import shutil
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

CHANGE = """async (selector) => {
    const control = document.querySelector(selector), started = performance.now();
    const chart = () => document.querySelector("#trade-off svg"), old = chart();
    if (control.type === "checkbox") control.click();
    else {
        control.value = control.tagName === "SELECT" ? 1 : 0.9 * control.value;
        control.dispatchEvent(new Event(control.tagName === "SELECT" ? "change" : "input"));
    }
    const answered = performance.now();
    while (chart() === old) await new Promise((resume) => setTimeout(resume));
    return [answered - started, performance.now() - started];
}"""
CONTROLS = {
    "a weight": "#weights input[type=number]",
    "a level": "#weights input[type=checkbox]",
    "a threshold": "#thresholds input",
    "a procedure": "#pick-procedures input",
    "the trial": "#set",
}

path = Path(sys.argv[1]).resolve()
with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    started = time.perf_counter()
    page.goto(path.as_uri())
    page.wait_for_selector("body[aria-busy=false]")
    opening = 1000 * (time.perf_counter() - started)
    print(f"{path.stat().st_size / 1e6:.1f} MB. Opening and drawing every chart: {opening:.0f} ms")
    for name, selector in CONTROLS.items():
        table, chart = page.evaluate(CHANGE, selector)
        share = f"{chart / opening:.2f} of opening"
        print(f"Changing {name}: table and verdict {table:.0f} ms, trade-off {chart:.0f} ms ({share})")
        page.wait_for_selector("body[aria-busy=false]")
