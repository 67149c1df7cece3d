"""The render clock, on made-up arrival times."""

import numpy as np
import pytest

from qpack import EncodeError, RenderClock

RATE, FRAMES = 30, 144


def draw(seconds, arrival_of, **options):
    """Returns each frame's render time, and the newest tick that had come by then."""
    times = [(arrival_of(tick), tick) for tick in range(int(seconds * RATE * 1.1))]
    arrivals = sorted((pair for pair in times if pair[0] is not None), reverse=True)
    clock, newest, rows = RenderClock(RATE, **options), -1, []
    for now in np.arange(0.5, seconds, 1 / FRAMES):
        while arrivals and arrivals[-1][0] <= now:
            when, tick = arrivals.pop()
            newest = max(newest, tick)
            clock.observe(newest, when)
        rows.append((clock.time(now), newest))
    return np.array(rows).T


def speeds(times):
    return np.diff(times) * FRAMES / RATE


@pytest.mark.parametrize("drift", [-0.01, 0, 0.01])
@pytest.mark.parametrize(("jitter", "loss", "stride"), [(0, 0, 1), (0.02, 0.05, 1), (0.01, 0, 3)])
def test_it_is_smooth_close_behind_and_seldom_ahead(drift, jitter, loss, stride):
    rng = np.random.default_rng(0)

    def arrival(tick):
        if tick % stride == 0 and rng.random() >= loss:
            return tick / RATE * (1 + drift) + 0.05 + rng.exponential(jitter)

    times, newest = draw(60, arrival)[:, 2 * FRAMES :]
    assert np.abs(speeds(times) - 1).max() < 0.051
    assert np.mean(times > newest) < 0.02
    assert np.mean(newest - times) < 2 * stride + (3 * jitter + 5 * abs(drift)) * RATE + 0.5


def test_it_keeps_running_while_the_world_rests():
    times, newest = draw(40, lambda tick: None if 150 < tick < 900 else tick / RATE + 0.05)
    assert np.abs(speeds(times[FRAMES:]) - 1).max() < 0.051
    assert (times <= newest)[30 * FRAMES :].all()
    assert (newest - times)[-1] < 2.5


@pytest.mark.parametrize("change", [-3, -0.3, 0.3, 3, 12])
@pytest.mark.parametrize("stride", [1, 3])
def test_it_follows_a_pause_or_a_new_route_and_the_picture_never_goes_back(change, stride):
    def arrival(tick):
        if tick % stride == 0:
            return tick / RATE + max(0, -change) + change * (tick > 300)

    times, newest = draw(30, arrival)
    assert (np.diff(np.minimum(times, newest)) >= 0).all()
    assert (times <= newest)[newest > 300 + 7 * stride].all()
    assert 0.5 < np.mean((newest - times)[-FRAMES:]) / stride < 2.5


def test_a_margin_is_in_sends():
    lags = [np.diff(draw(9, lambda t: t / RATE, margin=m), axis=0)[0, -1] for m in (0, 3)]
    assert lags[1] - lags[0] == pytest.approx(3, abs=0.05)


def test_nothing_exists_before_the_first_tick():
    clock = RenderClock(60)
    clock.observe(None, 4.0)
    assert clock.time(5.0) == -1
    clock.observe(10**9, 6.0)
    assert 10**9 - 3 < clock.time(6.0) < 10**9
    with pytest.raises(EncodeError, match="now must be a finite number"):
        clock.time(float("nan"))


@pytest.mark.parametrize("ahead", [5, 1000])
def test_it_does_not_freeze_when_the_callers_time_goes_back(ahead):
    clock = RenderClock(60)
    clock.observe(0, 0.0)
    clock.time(0.0)
    clock.time(ahead)
    for tick in range(1, 121):
        clock.observe(tick, tick / 60)
        time = clock.time(tick / 60)
    assert 115 < time < 120
