"""The bound on pf that remains when no sample fails, or when all do.

If N independent samples all miss a region, its probability is at most Clopper and Pearson's

    q = 1 - 0.025^(1 / N)

which is the upper end of the usual 95% interval, and about 3.7 / N. Samples from another density
h bound the region's probability under h. If no weight phi / h exceeds w_max, then

    p <= w_max q

A sample without a value may have been in the region, so it counts as a hit.
"""

from scipy.special import ndtri

from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.sampling.accuracy import binomial_interval


def largest_unseen(samples: float, errors: float = 0, largest_weight: float = 1) -> float:
    """The most that a region's probability can be, if no sample with a value lay in it."""
    if errors >= samples:
        return 1.0
    _, q = binomial_interval(errors, samples)
    return min(largest_weight * float(q), 1.0)


def one_sided(
    method: str, all_fail: bool, unseen: float, observation: str, assumption: str = ""
) -> Estimate:
    """An estimate without a beta, in which the side that no run reached has at most `unseen`.

    Its warning is the `observation`, the bound, and what the bound assumes.
    """
    if unseen >= 1:
        warning = f"{observation} That is too little to bound pf."
        return Estimate(method=method, interval=(0.0, 1.0), warnings=(warning,))

    beta = float(ndtri(unseen))
    if all_fail:
        interval = (1 - unseen, 1.0)
        bound = f"pf is within {unseen:.2g} of 1, and beta is below {beta:.2f}"
    else:
        interval = (0.0, unseen)
        bound = f"pf is below {unseen:.2g}, and beta is above {-beta:.2f}"
    warning = f"{observation} With 95% confidence, {bound}. {assumption}"
    return Estimate(method=method, interval=interval, warnings=(warning.strip(),))


def of_samples(all_fail: bool, samples: int, errors: int = 0) -> str:
    """The observation that these samples all lay on one side."""
    if samples == 1:
        return "There was only one sample."
    counted = f"{samples} samples"
    if errors:
        counted = f"{samples - errors} samples with a value"
    if all_fail:
        return f"All of the {counted} failed."
    return f"Not one of the {counted} failed."
