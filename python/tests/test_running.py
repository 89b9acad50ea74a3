import html
import os
import re
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bbilo
from bbilo.progress import Progress


def test_a_dict_with_a_frame_gives_the_exact_posterior(spec, exact, capsys):
    mean, covariance = exact
    sd = np.sqrt(np.diag(covariance))
    fit = bbilo.run(spec)
    assert "sampling" in capsys.readouterr().err
    assert fit.folder.parent == Path("runs").absolute()
    assert fit.verdict == "ok" and all(finding.severity == "note" for finding in fit.findings)
    assert np.all(abs(fit.summary().loc[["a", "b"], "mean"] - mean) < 0.15 * sd)
    assert np.allclose(fit.summary().loc[["a", "b"], "sd"], sd, rtol=0.12)
    assert fit.posterior["b"].dims == ("chain", "draw")
    assert float(fit.posterior["b"].mean()) == pytest.approx(fit.summary().loc["b", "mean"])

    weights = np.array([1, 4])
    predicted = fit.predict("-u", {"t": 4}, progress=False)
    assert predicted.loc[0, "mean"] == pytest.approx(-weights @ mean, abs=0.1)
    assert predicted.loc[0, "sd"] == pytest.approx(np.sqrt(weights @ covariance @ weights), rel=0.12)

    cell = bbilo.open(fit.folder)._repr_html_()
    page = re.fullmatch(r'<iframe sandbox="[^"]*" [^>]*srcdoc="([^"<]*)"></iframe>', cell)
    assert html.unescape(page[1]) == (fit.folder / "report.html").read_text()


def test_resume_keeps_the_draws_and_adds_more(spec, capsys):
    fit = bbilo.run(spec, "-a b", {"sampler.draws": 50, "sampler.chains": np.int64(2)}, progress=False)
    before = fit.posterior["a"]
    assert "low_ess" in [finding.code for finding in fit.findings]
    after = bbilo.open("-a b").resume(draws=80, progress=False).posterior["a"]
    assert bbilo.open("-a b").group("sample_stats")["diverging"].dtype == bool
    assert after.shape == (2, 80) and (after[:, :50] == before).all()
    assert capsys.readouterr().err == ""


def test_bad_input_raises_the_programs_message(spec, frame):
    spec["model"]["equations"] = ["u_t = bb"]
    with pytest.raises(bbilo.InputError, match=r"^experiment.toml:.*did you mean the parameter 'b'"):
        bbilo.run(spec)
    assert not list(Path("runs").iterdir())
    with pytest.raises(bbilo.InputError, match=r"^data.0.csv:4: 'many' in column 'y' is not a number"):
        bbilo.check(spec, {"model.equations": ["u_t = b"], "data.0.file": frame.replace(5.25, "many")})
    with pytest.raises(bbilo.InputError, match="seed: a spec cannot hold a complex"):
        bbilo.check({"seed": 1j})
    with pytest.raises(bbilo.InputError, match="no such folder"):
        bbilo.open("nowhere")


def test_an_interrupt_saves_and_resume_makes_the_same_draws(spec):
    settings = {"sampler.warmup": 100, "sampler.draws": 10**6, "sampler.chains": 1}

    def interrupt():
        while not Path("cut/state.h5").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        bbilo.run(spec, "cut", settings)
    signal.signal(signal.SIGINT, before)
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
    cut = bbilo.open("cut")
    assert cut.verdict == "unfinished"
    with pytest.raises(bbilo.Error, match="resume"):
        cut.summary()
    with pytest.raises(bbilo.TimeLimit) as stopped:
        cut.resume(max_seconds=0.01)
    assert stopped.value.folder == cut.folder
    whole = bbilo.run(spec, "whole", {**settings, "sampler.draws": 20_000})
    assert (cut.resume(draws=20_000).posterior["b"] == whole.posterior["b"]).all()


def test_a_failed_verdict_is_a_result(spec):
    fit = bbilo.run(spec, set=["sampler.type=hmc", "sampler.step_size=100", "sampler.warmup=0", "sampler.draws=50"])
    assert fit.verdict == "failed" and "failure" in repr(fit)


def test_simulate_draws_around_the_truth(spec):
    points = pd.DataFrame({"t": np.linspace(0, 4, 400)})
    drawn = bbilo.simulate(spec, at={"a": 1, "b": -2}, set={"data.0.file": points})
    assert (drawn["t"] == points["t"]).all()
    noise = drawn["y"] - (1 - 2 * drawn["t"])
    assert abs(noise.mean()) < 0.1 and noise.std() == pytest.approx(0.5, rel=0.15)
    assert drawn.attrs["true values"] == "a = 1; b = -2"


def test_a_sweep_runs_once(spec, frame, exact, capsys):
    plan = {"base": spec, "grid": {"data.0.file": [frame, frame.assign(y=-frame["y"])]}}
    swept = bbilo.sweep(plan, "swept")
    assert np.allclose(swept.results["b_mean"], [exact[0][1], -exact[0][1]], atol=0.05)
    assert [fit.verdict for fit in swept.runs] == list(swept.results["verdict"])
    bbilo.sweep(plan, "swept")
    assert "2 points, 0 to run" in capsys.readouterr().err


def test_to_arviz_has_every_group(spec, exact):
    arviz = pytest.importorskip("arviz")
    fit = bbilo.run(spec)
    data = fit.to_arviz()
    assert arviz.summary(data).loc["b", "mean"] == pytest.approx(exact[0][1], abs=0.05)
    loo = arviz.loo(data)
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(fit.details["loo"]["elpd"], abs=0.1)


def test_the_program_is_found_by_its_variable_and_then_the_path(spec, monkeypatch):
    program = Path(os.environ["BBILO"])
    monkeypatch.setenv("PATH", str(program.parent))
    monkeypatch.setenv("BBILO", "/nowhere/bbilo")
    with pytest.raises(bbilo.Error, match="BBILO is '/nowhere/bbilo'"):
        bbilo.check(spec)
    monkeypatch.delenv("BBILO")
    assert "on 4 of 4 rows" in bbilo.check(spec)
    monkeypatch.setenv("PATH", "/nowhere")
    with pytest.raises(bbilo.Error, match="no bbilo program on the PATH"):
        bbilo.check(spec)


def test_a_notebook_gets_one_line_that_is_drawn_over(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    progress = Progress(shown=True)
    for byte in "\rlong ρ\x1b[K\rρ\x1b[K\r\x1b[Kdone\n".encode():
        progress.feed(bytes([byte]))
    assert capsys.readouterr().err == "\rlong ρ\rρ     \r \rdone\n"
    assert progress.lines == ["done"]
