import math

import numpy as np
import pytest
from pytest import approx

from quaybeta.reliability.sampling.ray_checks import MeasuredBias, pick_rays, radii_to_check
from quaybeta.reliability.sampling.rays import Ray
from quaybeta.reliability.sampling.roots import Probe


def ray(root, *pairs):
    probes = tuple(Probe(*pair) for pair in pairs or [(0, 1)])
    return Ray(0.1, 0.9, 0, 0, root, needs_fine_scan=False, probes=probes)


def test_the_picks_stand_for_every_ray_with_a_root_once_on_average():
    rays = [ray(3.0)] * 9 + [ray(math.inf)] * 3
    y = np.array([50, 9, 3, 1, 1, 0.1, 0, 0, 0, 0, 0, 0])
    stands_for = np.zeros(12)
    for uniform in (np.arange(1000) + 0.5) / 1000:
        for pick in pick_rays(rays, y, uniform):
            stands_for[pick.ray] += pick.stands_for / 1000
    assert stands_for == approx([1] * 9 + [0] * 3, abs=0.02)


def test_a_smooth_root_is_probed_on_the_side_that_has_no_probe_close_by():
    # At r = 4 the tolerance is 0.02 / 3.75, and 1.9 of those are 0.0101.
    found = radii_to_check(ray(4.0, (0, 4), (3.995, 0.005), (6, -2)), 2, 1e-10)
    assert found == approx([4.0101], abs=1e-4)


@pytest.mark.parametrize(("p_rare", "radii"), [(1e-4, [3.6, 3.85, 4.15, 4.4]), (0.1, [])])
def test_stripes_are_sought_beside_a_jump_that_matters(p_rare, radii):
    jump = ray(4.0, (0, 1), (3.995, 1), (4.005, -1))
    assert radii_to_check(jump, 2, p_rare) == approx(radii)


@pytest.mark.parametrize(
    ("changes", "target_cov", "matters"),
    [
        ([-3, -3], 0.1, True),
        ([2, 2], 0.1, False),
        ([7, -7], 0.1, False),
        ([8, -8], 0.1, True),
        ([1.9], 0.001, False),
        ([2.1], 0.001, True),
    ],
)
def test_a_bias_matters_from_half_the_target_cov_or_if_large_changes_cancel(changes, target_cov, matters):
    bias = MeasuredBias()
    bias.add_group(100)
    for change in changes:
        bias.add_check(change)
    assert bias.matters(target_cov) == matters
