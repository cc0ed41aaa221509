"""The moisture machine, the aging laws and bubbling."""

import numpy as np
import pytest

import layered
from tests.support import OIL_MODELS, SOLVERS, notes_by_topic, random_scenario, steps, unit


def water_kg(result, oil_kg=47_000, paper_kg=6000):
    return (
        oil_kg * result["oil_moisture"] * 1e-6 + paper_kg * result["paper_moisture"].mean("layer") / 100
    ).values


def k120(ppm, celsius):
    pressure = np.minimum(ppm / 10 ** (7.44 - 1686 / (celsius + 273.15)), 1) * 10 ** (
        8.0589 - 1729.9875 / (celsius + 233.856)
    )
    return 6.1 * np.exp(-0.04 * celsius) * pressure ** (0.33 + 0.0033 * celsius)


@pytest.mark.parametrize("model", OIL_MODELS)
@pytest.mark.parametrize("seed", range(30, 38))
def test_water_is_conserved(model, seed):
    closed = {
        "operation.oil_moisture": None,
        "moisture.ingress_g_per_day": None,
        "moisture.water_per_halving_pct": None,
    }
    scenario = layered.load(random_scenario(seed, model), closed)
    total = water_kg(layered.simulate(scenario, solver="compiled"), scenario.transformer.oil_mass_kg, 500)
    np.testing.assert_allclose(total, total[0], rtol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_ingress_and_aging_add_exactly_their_water(solver):
    keys = {
        "moisture.ingress_g_per_day": 20,
        "moisture.water_per_halving_pct": 0.5,
        "transformer.paper_mass_kg": 6000,
    }
    result = layered.simulate(
        unit(keys | {"operation.load": 1.1, "operation.duration_h": 2400}), solver=solver
    )
    halvings = np.log2(1000 / result["degree_of_polymerization"][-1]).mean().item()
    assert halvings > 0.3
    assert np.ptp(water_kg(result)) == pytest.approx(100 * 0.020 + 6000 * 0.005 * halvings, rel=1e-5)


def test_a_mean_is_spread_at_equilibrium_and_stays():
    result = layered.simulate(unit())
    first = result.isel(time=0)
    assert first["paper_moisture"].mean() == pytest.approx(1.5)
    np.testing.assert_allclose(
        first["paper_moisture"],
        k120(first["oil_moisture"].item(), first["layer_temperature"].values),
        rtol=1e-3,
    )
    np.testing.assert_allclose(result["paper_moisture"][-1], first["paper_moisture"])
    assert (result["moisture_state"] == 0).all()


def test_a_list_starts_with_the_oil_at_rest():
    first = layered.simulate(unit({"moisture.initial_paper_pct": [3, 0.5]})).isel(time=0)
    water, celsius = first["paper_moisture"].values, first["layer_temperature"].values
    np.testing.assert_allclose(water, np.linspace(3, 0.5, 10))
    speed = np.exp(0.5 * water - 8074 / (celsius + 273.15))
    assert speed @ k120(first["oil_moisture"].item(), celsius) == pytest.approx(speed @ water, rel=1e-3)
    meanings = dict(
        zip(
            first["moisture_state"].attrs["flag_values"],
            first["moisture_state"].attrs["flag_meanings"].split(),
            strict=True,
        )
    )
    assert [meanings[state] for state in first["moisture_state"].values[[0, -1]]] == ["drying", "wetting"]


def test_an_oil_sample_sets_the_mean():
    result = layered.simulate(unit({"moisture": {"initial_oil_ppm": 15, "sample_temperature_c": 50}}))
    assert result["paper_moisture"][0].mean() == pytest.approx(k120(15, 50))


@pytest.mark.parametrize("solver", SOLVERS)
def test_paper_in_measured_oil_relaxes_with_the_diffusion_time(solver):
    """With diffusion that does not depend on the water, the approach to the band is one exponential."""
    keys = {
        "operation.oil_moisture": 20,
        "moisture.diffusion": [1.34e-13, 0, 8074],
        "moisture.initial_paper_pct": [0.5, 0.5],
    }
    end = layered.simulate(unit(keys | {"operation.duration_h": 30}), solver=solver).isel(time=-1)
    celsius = end["layer_temperature"].values
    hours = 4e-6 / (np.pi**2 * 1.34e-13 * np.exp(8074 * (1 / 298 - 1 / (celsius + 273.15)))) / 3600
    band = 0.995 * k120(20, celsius)
    np.testing.assert_allclose(end["paper_moisture"], band + (0.5 - band) * np.exp(-30 / hours), rtol=1e-3)


def test_fixed_water_gives_the_closed_form_life():
    result = layered.simulate(unit({"moisture.model": "fixed", "aging.initial_dp": 800, "aging.end_dp": 250}))
    rate = 3**1.493  # 98 °C and 1.5 %
    assert result["total_loss_of_life"][-1] == pytest.approx(24 * rate)
    assert 1 / result["degree_of_polymerization"][-1, -1] == pytest.approx(
        1 / 800 + 0.004 * 24 * rate / 150_000
    )
    assert result["remaining_life"] == pytest.approx(
        ((1 / 250 - 1 / 800) / 0.004 * 150_000 / rate - 24) / 8760
    )
    assert result["guide_loss_of_life"] == pytest.approx(24)


@pytest.mark.parametrize(
    ("water", "air"), [(0.5, False), (1.5, False), (3.5, False), (0.3, True), (3.5, True)]
)
def test_arrhenius_kraft_breaks_bonds_at_the_tables_rate(water, air):
    factors = {
        0.3: 4.1e10,
        0.5: 4.1e10,
        1.5: 1.5e11,
        3.5: 4.5e11,
    }  # with air, paper below 0.5 % gains nothing
    wet, dry = (factor * np.exp(-128e3 / (8.314 * 371)) for factor in (factors[water], 4.1e10))
    expected = 4.6e5 * np.exp(-89e3 / (8.314 * 371)) + wet - dry if air else wet
    result = layered.simulate(
        unit(
            {
                "moisture": {"model": "fixed", "initial_paper_pct": water},
                "aging": {"law": "arrhenius", "air": air},
            }
        )
    )
    assert 1 / result["degree_of_polymerization"][-1, -1] - 1 / 1000 == pytest.approx(24 * expected)


def test_a_wet_lower_layer_can_bubble_first():
    keys = {
        "moisture": {"model": "fixed", "initial_paper_pct": [7, *[0.5] * 9]},
        "operation.load": steps((60, 0.8), (600, 1.3)),
    }
    result = layered.simulate(unit(keys))
    assert result["min_bubbling_margin"][0] < 0 < result["min_bubbling_margin"][-1]
    assert "layer 1 " in notes_by_topic(result)["bubbling"]


def test_wet_paper_in_cooling_oil_warns_of_free_water():
    keys = {
        "moisture": {"initial_paper_pct": 5, "paper_thickness_mm": 10},
        "operation.ambient": -20,
        "operation.energised": steps((60, 1), (3000, 0)),
        "operation.load": 1.3,
    }
    assert "free water" in notes_by_topic(layered.simulate(unit(keys)))
