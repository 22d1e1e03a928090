"""Change each setting on its own, under each way of conditioning, and list any that is ignored in silence.

python -m benchmarks.every_setting [METHOD ...]. Every fit is really made, on simulated data.
"""

import contextlib
import io
import sys
from collections import Counter

from operating_models.settings.methods import METHODS
from tests.invariance.changes import Trial, base, variants


def main() -> None:
    for method in sys.argv[1:] or METHODS:
        for rich in (True, False):
            study = base(method, rich)
            with contextlib.redirect_stderr(io.StringIO()):
                trial = Trial(study, thorough=True)
                outcomes = [(path, trial.outcome(variant)) for path, variant in variants(study)]
            ignored = [path for path, outcome in outcomes if outcome == "ignored"]
            counts = dict(Counter(outcome for _, outcome in outcomes))
            print(method, "with every observation" if rich else "bare", counts, *ignored, flush=True)


if __name__ == "__main__":
    main()
