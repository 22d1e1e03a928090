"""An assessment that is imitated, not run."""

from procedures.data import Data, needs
from procedures.estimate import Estimate


@needs("shortcut")
def shortcut(data: Data) -> Estimate:
    """The simulated stock itself, with the error set under `operating_model.shortcut`, and its true reference points.

    F is the operating model's own measure, and its catch comes from that model's numbers, selectivity and fleets.
    """
    if data._outlook is None:  # noqa: SLF001
        raise ValueError("the shortcut is made from a simulated stock, so it cannot advise on real data")
    outlook = data._outlook()  # noqa: SLF001
    points = outlook.reference_points
    return Estimate(
        outlook.ssb_at(points["f_msy"]),
        lambda f: outlook.solve(lambda ssb: f)[1],
        f_msy=points["f_msy"],
        ssb_msy=points["ssb_msy"],
        ssb0=points["ssb0"],
        msy=points["msy"],
        ssb_yielding=outlook.ssb_yielding,
        _solve=outlook.solve,
    )
