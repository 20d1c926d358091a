import numpy as np
import pytest
from networks import result

import greensim
from greensim.forecast.filter import FilterForecaster
from greensim.forecast.gmm import GmmForecaster
from greensim.forecast.outlook import Outlook

RNG = np.random.default_rng


def mean_worst(scenario, controller, seeds):
    runs = (greensim.simulate(scenario, controller, seed=seed, trace=False) for seed in seeds)
    return np.mean([run.summary["worst_aos"].item() for run in runs])


def test_the_mixture_tells_tiny_gains_apart():
    history = RNG(1).choice([1e-10, 5e-10], (500, 1)) * RNG(2).normal(1, 0.01, (500, 1))
    forecaster = GmmForecaster()
    forecaster.fit(history, 1, RNG(3))
    draws = forecaster.predict(history, 1000, RNG(4)) / 1e-10
    assert ((abs(draws - 1) < 0.1) | (abs(draws - 5) < 0.5)).all()
    assert 0.4 < (draws < 2).mean() < 0.6


def test_the_filter_smooths_noise_yet_follows_a_jump():
    history = RNG(1).normal(10, 0.5, (100, 200))
    steady = FilterForecaster().predict(history, 1, RNG(2))
    history[-2:] += 6
    assert steady.std() < 0.3
    assert FilterForecaster().predict(history, 3, RNG(2)).mean() == pytest.approx(16, abs=0.2)


@pytest.mark.parametrize(("every", "trainings"), [(0, 1), (4, 3)])
def test_retraining_follows_its_period(every, trainings):
    fits = []

    class Counting(FilterForecaster):
        def fit(self, *_):
            fits.append(1)

    outlook = Outlook(Counting(), 1, every)
    for slot in range(1, 13):
        outlook.ahead(np.ones((20, 2)), slot, 3, RNG(1))
    assert len(fits) == trainings


def test_lookahead_is_nearer_the_optimum_than_holding():
    best, ours, hold = (
        mean_worst("base", c, range(20)) for c in ("milp", "lookahead", "greedyol-hold")
    )
    assert best <= ours < (best + hold) / 2


def test_lookahead_beats_holding_over_a_long_run():
    long = greensim.load_scenario("base", {"simulation.slots": 1000})
    assert mean_worst(long, "lookahead", range(8)) < mean_worst(long, "greedyol-hold", range(8))


def test_lookahead_serves_300_applications_without_a_refusal():
    keys = {"applications.count": 300, "gateways.count": 300, "servers.count": 300}
    entry = result(greensim.load_scenario("base", keys | {"simulation.slots": 40}), "lookahead")
    assert entry["refused"] == 0 and min(a["served"] for a in entry["applications"].values()) > 1


def test_lookahead_rations_through_winter_nights():
    december = greensim.load_scenario("site", {"solar.start": "12-01", "simulation.slots": 4032})
    worst = greensim.simulate(december, trace=False).summary["worst_aos"]
    assert worst["lookahead"] < 0.7 * worst.drop("lookahead").min()


def test_lookahead_does_not_see_tomorrows_sun(tmp_path):
    def placements(later):
        hours = np.arange(24 * 6)
        values = (
            600 * np.sin((hours % 24 - 6) * np.pi / 12).clip(0) * np.where(hours < 96, 1, later)
        )
        rows = (f"{1_700_006_400 + 3600 * h},{v:.0f}\n" for h, v in zip(hours, values, strict=True))
        (tmp_path / "sun.csv").write_text("time_start,ghi\n" + "".join(rows))
        keys = {"solar": {"file": tmp_path / "sun.csv"}, "simulation.slots": 288 * 6}
        return (
            greensim.simulate(greensim.load_scenario("site", keys), "lookahead")
            .traces[0]
            .placements
        )

    bright, dull = placements(1), placements(0.1)
    assert bright.query("slot <= 1152").equals(dull.query("slot <= 1152"))
    assert len(bright) > len(dull)
