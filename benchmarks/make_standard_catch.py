"""Write the simulated catches of standard.yaml: ten years of growth, then ten level years."""

from pathlib import Path

rows = "".join(f"{year},{min(year - 2000, 10) * 100}\n" for year in range(2001, 2021))
text = f"# Simulated by make_standard_catch.py\nyear,catch\n{rows}"
Path(__file__).with_name("standard_catch.csv").write_text(text, encoding="utf-8")
