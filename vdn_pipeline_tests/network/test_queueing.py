import heapq
import math

import numpy as np
import pytest

from vdn_pipeline.network.logistics.queueing import Queues, erlang_c


def queue(lines, rate, failure=0.0, repair=1.0, arrival_scv=1.0, service_scv=1.0, mix=(1.0,), printed=False):
    per_queue = (np.array([value]) for value in (lines, failure, repair, mix))
    return Queues(*per_queue, np.array(rate), np.array(service_scv), np.array(arrival_scv), printed)


def exact_erlang_c(lines, load):
    waiting = load**lines / math.factorial(lines) * lines / (lines - load)
    return waiting / (sum(load**n / math.factorial(n) for n in range(lines)) + waiting)


@pytest.mark.parametrize("lines", [1, 2, 8, 40])
def test_without_breakdowns_the_wait_at_the_limit_is_exactly_erlang_c(lines):
    (arrivals,) = queue(lines, 20).max_arrival_rate(0.5)
    assert exact_erlang_c(lines, arrivals / 20) / (lines * 20 - arrivals) == pytest.approx(0.5, rel=1e-9)


def test_erlang_c_holds_for_thousands_of_lines():
    blocked = 1.0
    for n in range(1, 5001):
        blocked = 4950 * blocked / (n + 4950 * blocked)
    assert erlang_c(np.array(5000), np.array(0.99)) == pytest.approx(blocked / (1 - 0.99 * (1 - blocked)))


def simulated_wait(arrivals, lines, rate, failure, repair, arrival_scv, service_scv, people=400_000):
    """A line fails while it works, and takes up the same person again once repaired."""
    random = np.random.default_rng(7)
    times = random.gamma(1 / arrival_scv, arrival_scv / arrivals, people).cumsum()
    work = random.gamma(1 / service_scv, service_scv / rate, people)
    work += random.gamma(random.poisson(failure * work), 1 / repair)
    free, waited = [0.0] * lines, 0.0
    for time, duration in zip(times.tolist(), work.tolist(), strict=True):
        start = time if time > free[0] else free[0]
        waited += start - time
        heapq.heapreplace(free, start + duration)
    return waited / people


@pytest.mark.parametrize(
    "figures",
    [(8, 20, 0.125, 0.85, 1, 1), (6, 20, 0.2, 0.7, 1, 0.5), (8, 14, 0.375, 0.68, 1, 1.5), (8, 20, 0.125, 0.85, 2, 1)],
)
def test_a_simulated_queue_with_breakdowns_waits_about_as_long_as_the_limit(figures):
    (corrected,) = queue(*figures).max_arrival_rate(0.5)
    (printed,) = queue(*figures, printed=True).max_arrival_rate(0.5)
    assert 0.25 < simulated_wait(corrected, *figures) < 0.6
    assert simulated_wait(printed, *figures) < 0.1


@pytest.mark.parametrize(
    ("figures", "corrected", "printed"),
    [
        ((8, 20, 0.125, 0.85, 1, 1), 133.24, 112.28),
        ((10, 20, 0.05, 1, 0.5, 1), 187.36, 169.45),
        ((8, 20, 0.125, 0.85, 2, 1), 132.55, 110.79),
    ],
)
def test_known_values(figures, corrected, printed):
    assert queue(*figures).max_arrival_rate(0.5) == pytest.approx(corrected, abs=0.005)
    assert queue(*figures, printed=True).max_arrival_rate(0.5) == pytest.approx(printed, abs=0.005)


def test_two_classes_on_one_line_wait_as_pollaczek_and_khinchine_say():
    mixed = queue(1, [10, 30], mix=(0.25, 0.75))
    mean, second_moment = 0.25 / 10 + 0.75 / 30, 2 * (0.25 / 10**2 + 0.75 / 30**2)
    assert mixed.mean_wait(np.array([15.0])) == pytest.approx(15 * second_moment / (2 * (1 - 15 * mean)))
