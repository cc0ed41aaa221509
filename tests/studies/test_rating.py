"""Ratings, checked by plain runs at the rated load."""

from math import inf

import numpy as np
import pytest

import layered
from tests.support import MODELS, daily_frame, notes_by_topic, steps, unit

WET = {"moisture.initial_paper_pct": 4.5}


def rate(rating, keys=None, model="cascade", data=None):
    result = layered.rate(unit((keys or {}) | {"rating": rating}, model), data)
    return result, layered.summarize(result).facts


def assert_touches_and_keeps(run, facts, since=None):
    """`since` is an earlier part of the same history, which the aging rate leaves out."""
    loss, hours = run["total_loss_of_life"].values, run["duration"].item()
    if since is not None:
        loss, hours = loss - since["total_loss_of_life"].values, hours - since["duration"].item()
    reached = {  # with the key of the limit, how near counts as on it, and the values by layer
        "load": ("max_load_pu", 1e-9, run["max_load"].values),
        "hot_spot": ("max_hot_spot_c", 0.06, run["max_hot_spot_temperature"].values),
        "aging_rate": ("max_aging_rate", 0.005, loss / hours),
    }
    if "oil_moisture" in run:
        reached["top_oil"] = ("max_top_oil_c", 0.06, run["max_top_oil_temperature"].values)
        reached["bubbling_margin"] = ("min_bubbling_margin_k", 0.06, -run["min_bubbling_margin"].values)
    for name, (key, near, values) in reached.items():
        limit = (
            facts["limits"].get(key, -inf) * -1
            if name == "bubbling_margin"
            else facts["limits"].get(key, inf)
        )
        assert values.max() <= limit + near, name
        if name == facts["limited_by"]:
            assert values.max() >= limit - near
            assert values.ndim == 0 or values.argmax() + 1 == facts["layer"]
    assert facts["limited_by"] in reached


CASES = [
    *((model, {}, {}, "aging_rate") for model in MODELS),
    ("iec", {"aging.law": "arrhenius"}, {}, "aging_rate"),
    ("ieee", {"aging.law": "ieee"}, {"max_aging_rate": inf}, "hot_spot"),
    ("cascade", {}, {"limits": "long_emergency", "max_top_oil_c": 80}, "top_oil"),
    ("bottom_oil", WET, {"limits": "short_emergency"}, "bubbling_margin"),
    (
        "cascade",
        {"operation.ambient": -40, "transformer.size": "large"},
        {"limits": "long_emergency"},
        "load",
    ),
    ("cascade", {"thermal.hot_spot_rise_k": [20, 40, 20]}, {"max_aging_rate": inf}, "hot_spot"),
]


@pytest.mark.parametrize(("model", "keys", "limits", "binding"), CASES)
def test_a_continuous_rating_touches_its_limit(model, keys, limits, binding):
    _, facts = rate(limits, keys, model)
    assert facts["limited_by"] == binding
    assert_touches_and_keeps(
        layered.simulate(unit(keys | {"operation.load": facts["load_pu"]}, model)), facts
    )


@pytest.mark.parametrize(("model", "keys", "limits", "_"), CASES)
def test_an_overload_touches_its_limit(model, keys, limits, _):
    _, facts = rate({"kind": "overload", "preload_pu": 0.6, "duration_h": 3, **limits}, keys, model)
    cycle = {"operation.load": steps((180, facts["load_pu"]), (1260, 0.6)), "thermal.initial": "periodic"}
    assert_touches_and_keeps(layered.simulate(unit(keys | cycle, model), solver="compiled"), facts)


@pytest.mark.parametrize("model", MODELS)
def test_a_cycles_multiple_touches_its_limit(model):
    frame, keys = daily_frame(), {"operation.duration_h": None, "transformer.rated_power_mva": 10}
    _, facts = rate({"kind": "cycle"}, keys, model, frame)
    scaled = keys | {"operation.load_scale": facts["load_multiple"], "thermal.initial": "periodic"}
    assert_touches_and_keeps(layered.simulate(unit(scaled, model), frame, solver="compiled"), facts)
    assert facts["smallest_rating_mva"] == pytest.approx(10 / facts["load_multiple"])
    assert facts["load_mva"] == pytest.approx(10 * frame["load"].max() * facts["load_multiple"])


def test_dry_paper_at_rated_load_is_the_guides_rating():
    """98 °C at 20 °C and rated load is an aging rate of 1."""
    _, facts = rate({})
    assert facts["load_without_moisture_pu"] == pytest.approx(1, abs=2e-4)
    assert facts["load_pu"] < 0.95


def test_a_duration_has_its_closed_form():
    _, facts = rate(
        {"kind": "duration", "limits": "long_emergency", "preload_pu": 0.5, "overload_pu": 1.4}, model="dry"
    )
    start, settled = 125 * 0.5**1.6, 125 * 1.4**1.6
    assert facts["duration_h"] == pytest.approx(0.5 * np.log((settled - start) / (settled - 170)), abs=1e-3)
    assert (facts["limited_by"], facts["layer"]) == ("hot_spot", 10)


def test_a_load_that_can_last_and_one_that_cannot_start():
    lasting, facts = rate({"kind": "duration", "preload_pu": 0.3, "overload_pu": 0.5})
    assert (lasting["allowed_duration"], facts["duration_h"], facts["limited_by"]) == (inf, None, "none")
    _, facts = rate({"kind": "duration", "preload_pu": 0.3, "overload_pu": 1.7})
    assert (facts["duration_h"], facts["limited_by"]) == (0, "load")


@pytest.mark.parametrize(
    "rating", [{"kind": "overload", "duration_h": 2}, {"kind": "duration", "overload_pu": 1.45}]
)
def test_a_preload_over_a_limit_is_an_answer(rating):
    _, facts = rate(rating | {"preload_pu": 1.4, "max_aging_rate": inf})
    assert (facts["over_limit"], facts["limited_by"]) == (True, "hot_spot")
    assert "1.4 per unit" in facts["verdict"]


def test_the_curves_are_the_overloads_and_end_at_the_continuous_rating():
    chart, _ = rate({"kind": "curves", "preloads_pu": [0.3, 0.7, 1.1], "durations_h": [2, 24]})
    single = rate({"kind": "overload", "preload_pu": 0.7, "duration_h": 2})[1]["load_pu"]
    assert chart["rating"].sel(preload=0.7, overload_duration=2) == pytest.approx(single, abs=1e-4)
    np.testing.assert_allclose(chart["rating"].sel(overload_duration=24), rate({})[1]["load_pu"], atol=2e-4)
    assert chart["over_limit"].values.tolist() == [[0, 0, 1], [0, 0, 1]]


@pytest.mark.parametrize("hour", [1, 40, 1003])
@pytest.mark.parametrize("limits", ["normal", "long_emergency"])
def test_a_dynamic_rating_could_have_been_carried(hour, limits):
    frame, keys = (
        daily_frame(days=43, minutes=30),
        {"operation.duration_h": None, "moisture.initial_paper_pct": 2.5},
    )
    frame["load"] *= 0.8
    result, facts = rate({"kind": "dynamic", "duration_h": 3, "limits": limits}, keys, data=frame)
    assert result.sizes["time"] == 43 * 24
    rated = result.isel(time=hour)
    past = layered.simulate(unit(keys), frame[: 2 * hour], solver="compiled")
    ahead = layered.simulate(
        unit(keys),
        frame[2 * hour :][:6].assign(load=rated["rating"].item()),
        solver="compiled",
        continue_from=past,
    )
    name = rated["limited_by"].attrs["flag_meanings"].split()[rated["limited_by"].item()]
    assert_touches_and_keeps(
        ahead, facts | {"limited_by": name, "layer": rated["limiting_layer"].item()}, since=past
    )


def test_a_varying_ambient_is_rated_at_its_highest_and_says_so():
    result, facts = rate(
        {},
        {
            "operation.ambient": steps((600, 5), (840, 20)),
            "operation.duration_h": None,
            "operation.load": None,
        },
    )
    assert facts["load_pu"] == rate({})[1]["load_pu"]
    assert "the highest ambient" in notes_by_topic(result)


def test_with_every_limit_lifted_there_is_a_warning():
    lifted = dict.fromkeys(("max_load_pu", "max_hot_spot_c", "max_top_oil_c", "max_aging_rate"), inf)
    result, facts = rate(lifted | {"min_bubbling_margin_k": -inf})
    assert facts["limited_by"] == "none"
    assert "no limit binds" in notes_by_topic(result)


@pytest.mark.parametrize(
    ("rating", "keys", "cause"),
    [
        ({"kind": "overload"}, {}, "preload_pu.*duration_h"),
        ({"preload_pu": 0.5}, {}, "preload_pu"),
        ({"kind": "duration", "preload_pu": 1, "overload_pu": 0.9}, {}, "rating.overload_pu"),
        ({}, {"operation.top_oil": 60}, "operation.top_oil"),
        ({"kind": "cycle"}, {"operation.load": 0}, "operation.load"),
    ],
)
def test_a_bad_question_is_refused(rating, keys, cause):
    with pytest.raises(layered.ScenarioError, match=cause):
        rate(rating, keys)


def test_an_emergency_rating_says_what_it_costs_in_life():
    result, facts = rate({"kind": "overload", "limits": "long_emergency", "preload_pu": 0.7, "duration_h": 8})
    day = layered.simulate(
        unit({"operation.load": steps((480, facts["load_pu"]), (960, 0.7)), "thermal.initial": "periodic"})
    )
    assert result["rated_loss_of_life"] == pytest.approx(day["total_loss_of_life"].max().item(), rel=0.005)
    assert "fast aging" in notes_by_topic(result)


class Stopped(Exception):
    pass


@pytest.mark.parametrize("kind", ["dynamic", "cycle"])
def test_a_long_rating_gives_an_estimate_and_then_its_progress(kind):
    keys = {"transformer.layers": 1000, "operation.load": steps((60, 0.5), (60, 0.9)), "operation.years": 20}
    told = []

    def progress(text, done, total):
        told.append(total)
        if total:
            raise Stopped(done / total)

    with pytest.raises(Stopped) as stopped:
        layered.rate(unit(keys | {"rating.kind": kind}), progress=progress)
    assert told[-2] == 0  # a message that counts nothing
    assert stopped.value.args[0] < 0.02


def test_a_binding_bubbling_limit_is_drawn_where_the_hot_spot_meets_it():
    result, _ = rate(
        {"kind": "overload", "limits": "short_emergency", "preload_pu": 0.5, "duration_h": 2}, WET
    )
    lines = [line for axes in layered.plot(result).axes for line in axes.lines]
    bubbling, hot_spot = (
        next(line for line in lines if line.get_label().startswith(name)) for name in ("bubbling", "hot spot")
    )
    gap = bubbling.get_ydata() - hot_spot.get_ydata()
    assert gap.min() == pytest.approx(0, abs=0.1)
    assert hot_spot.get_xdata()[gap.argmin()] == pytest.approx(2, abs=0.1)
