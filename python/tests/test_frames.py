"""A DataFrame reaches the program with its values, whatever their types."""
import datetime

import numpy as np
import pandas as pd
import pytest

import bbilo

START = pd.Timestamp("2024-02-28")


def read_by_the_program(spec, frame, **settings):
    spec["data"][0].update(file=frame, **settings)
    fit = bbilo.run(spec, set={"sampler.draws": 5, "sampler.warmup": 5, "sampler.chains": 1}, progress=False)
    return fit.group("constant_data")["y_t"].values, fit.group("observed_data")["y"].values


@pytest.mark.parametrize("times, settings", [
    (pd.Index(START + pd.to_timedelta([0, 1, 2, 3], "D"), name="t"), {"unit": "days"}),
    (pd.Index(START.tz_localize("Europe/Paris") + pd.to_timedelta([0, 1, 2, 3], "h"), name="t"),
     {"unit": "hours", "start": datetime.date(2024, 2, 28)}),
    (pd.Index(pd.to_timedelta([0, 1, 2, 3], "D"), name="t"), {"unit": "days"}),
])
def test_dates_in_the_index_become_time(spec, frame, times, settings):
    t, y = read_by_the_program(spec, frame[["y"]].set_index(times), time=settings)
    assert list(t) == [0, 1, 2, 3] and list(y) == list(frame["y"])


def test_numbers_arrive_exactly_and_missing_ones_are_skipped(spec):
    frame = pd.DataFrame({"well": ["#1", "#2", "a,\"b\"", "=1+1"], "t": pd.array([0, 1, None, 3], "Int64"),
                          "y": [1 / 3, np.nan, 2, 1.234]}, index=[7, 7, 5, 1])
    t, y = read_by_the_program(spec, frame)
    assert list(t) == [0, 3] and list(y) == [1 / 3, 1.234]


def test_labels_come_back_as_they_were(spec):
    labels = ["=1+A1", "-drug", "ρ 1"]
    spec["experiments"] = {"by": "arm"}
    spec["parameters"]["b"]["per"] = "arm"
    spec["data"][0]["file"] = pd.DataFrame({"arm": pd.Categorical(labels), "t": 1.0, "y": [1, 2, 3]})
    fit = bbilo.run(spec, set={"sampler.draws": 5, "sampler.warmup": 5}, progress=False)
    assert list(fit.posterior["arm"].values) == labels
    assert list(fit.predict("u", {"t": 1})["arm"]) == labels
    assert '"\'=1+A1"' in (fit.folder / "inputs/data.0.csv").read_text()


def test_events_and_tables_take_frames_and_paths_start_here(spec, frame):
    frame.to_csv("points.csv", index=False)
    spec["data"][0].update(file="points.csv", likelihood="y ~ normal(u, 1e-9)")
    spec["model"].update(equations=["u_t = b*rate(t)"],
                         tables={"rate": {"file": pd.DataFrame({"t": [0, 4], "r": [0, 4]}), "of": "t", "value": "r"}},
                         events=[{"file": pd.DataFrame({"t": [1.5], "mg": [10]}), "set": ["u = u + mg"]}])
    drawn = bbilo.simulate(spec, {"a": 1, "b": 2})
    assert np.allclose(drawn["y"], [1, 2, 15, 20], atol=1e-3)
