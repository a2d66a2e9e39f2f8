import re
from pathlib import Path

import openpyxl
import pytest

import relkit as rk

FROZEN = Path(__file__).parent / "model_v1"
SYSTEM, CHAIN = ((FROZEN / f"{name}.yaml").read_text(encoding="utf-8") for name in ("system", "chain"))


def close(expected, rel=1e-12):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture
def load(tmp_path):
    def load(content, name="m.yaml", **arguments):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rk.load_model(tmp_path / name, **arguments)

    return load


@pytest.mark.parametrize(
    "content",
    [SYSTEM, SYSTEM.encode("utf-16"), "\ufeff---\n" + SYSTEM.replace("\n", "\r\n"), SYSTEM.replace("  ", "\xa0\xa0")],
    ids=["plain", "utf-16", "windows", "pasted"],
)
def test_version_1_system(content, load):
    wear, idle = rk.Weibull(shape=1.5, scale=2000), rk.Exponential(rate=1e-5)
    units = [
        rk.Unit("on", wear, rk.LogNormal(mean=10, cv=0.5), count=2),
        rk.Unit("no", wear, rk.Fixed(value=8), standby_for="on", start_failure=0.01, idle_life=idle, keep_age=False),
        rk.Unit("007", rk.Gamma(mean=900, cv=2)),
        rk.Unit("off", rk.Rayleigh(mean=50), rk.TruncatedNormal(mean=3, cv=0.2)),
    ]
    works = rk.series(rk.at_least(2, "on", "no"), rk.parallel("007", "off"))
    assert load(content) == rk.System(units, works, crews=1, restart_repairs=True, pause_when_down=True)


def test_version_1_chain(load):
    chain = load(CHAIN)
    assert list(chain.states) == ["on", "off"]
    assert chain.unavailability() == close(0.002 / 0.502)
    assert chain.with_params(lam=0.25).mttf() == close(2)


@pytest.mark.parametrize(
    ("model", "old", "new", "message"),
    [
        (SYSTEM, "crews", "crew", "line 18, column 1: unknown key 'crew'; did you mean 'crews'?"),
        (SYSTEM, "units", "unit", "line 3, column 1: unknown key 'unit'; did you mean 'units'?"),
        (SYSTEM, "count", "cuont", "line 5, column 5: unknown key 'cuont'; did you mean 'count'?"),
        (SYSTEM, "scale", "scal", "line 6, column 47: unknown key 'scal'; did you mean 'scale'?"),
        (SYSTEM, "weibull", "wiebull", "line 6, column 26: unknown family 'wiebull'; did you mean 'weibull'?"),
        (SYSTEM, "crews: 1", "crews: 1\ncrews: 2", "line 19, column 1: the key 'crews' was given in line 18"),
        (SYSTEM, "standby_for: on", "standby_for: one", "line 11, column 18: unknown unit 'one'; did you mean 'on'?"),
        (SYSTEM, "[007, off]", "[007, of]", "line 17, column 64: unknown unit 'of'; did you mean 'off'?"),
        (SYSTEM, "name: off", "name: on", "line 16, column 12: a second unit is named 'on'"),
        (SYSTEM, "*wear", "*waer", "line 9, column 11: unknown anchor 'waer'; did you mean 'wear'?"),
        (SYSTEM, "at_least: 2", "at_least: 4", "line 17, column 18: this can never work: it needs 4 and has 3"),
        (SYSTEM, "at_least: 2, of", "at_least: 2, series", "got at_least and series"),
        (SYSTEM, "cv: 0.5", "cv: 0,5", "line 7, column 49: 5 stands alone after a comma"),
        (SYSTEM, "1e-2", "0,01", "line 12, column 20: expected a number"),
        (SYSTEM, ", cv: 0.5", "", "line 7, column 13: the key 'cv' is missing"),
        (SYSTEM, "value: 8", "value: -8", "line 10, column 13: value must be a finite number above 0"),
        (SYSTEM, "crews: 1", "crews: 0", "line 18, column 8: crews must be a whole number"),
        (SYSTEM, "crews: 1", "crews:", "got nothing"),
        (SYSTEM, "keep_age: false", "keep_age: no", "line 14, column 15: expected true or false; got 'no'"),
        (SYSTEM, "    count", "\tcount", "Indent with spaces"),
        (SYSTEM, "version: 1", "version: 2\nnew_key: 1", "this relkit reads version 1; got 2"),
        (SYSTEM, "crews: 1", "transitions: []", "not both"),
        (SYSTEM, SYSTEM, "# nothing", "the file is empty"),
        (CHAIN, "2*lam", "2*lamb", "line 4, column 5: in the rate '2*lamb': unknown parameter 'lamb'; did you mean"),
        (CHAIN, "2*lam", "__import__('os')", "line 4, column 5: cannot read the rate"),
        (CHAIN, "5e-1", "0,5", "line 5, column 5: a transition is [from, to, rate]; this one has 4 parts"),
        (CHAIN, "5e-1", "-1", "line 5, column 5: the rate '-1' must be"),
        (CHAIN, "up: [on]", "up: [onn]", "line 6, column 6: unknown up state 'onn'; did you mean 'on'?"),
        (CHAIN, "[on, off", "[on, offf", "line 5, column 5: the state 'off' is never entered; is it 'offf'?"),
        (CHAIN, "up:", "  - [off, On, 1]\nup:", "line 6, column 5: the state 'On' is never left; is it 'on'?"),
        (CHAIN, "1e-3", "!!python/object/apply:os.getcwd []", "got a list"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_give_the_place(model, old, new, message, load):
    with pytest.raises(ValueError, match=r"m\.yaml: .*" + re.escape(message)):
        load(model.replace(old, new))


def test_limits_of_nesting_and_size(load):
    def nested(depth):
        return f"units: [{{name: a, life: {{family: fixed, value: 1}}}}]\nworks: {'{series: [' * depth}a{']}' * depth}"

    assert len(list(load(nested(50)).works.walk())) == 50
    with pytest.raises(ValueError, match="at most 50 deep"):
        load(nested(51))
    with pytest.raises(ValueError, match="110 levels"):
        load(nested(10_000))
    with pytest.raises(ValueError, match="500,000 values"):
        load("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30)))
    with pytest.raises(ValueError, match="anchor 'a'"):
        load("works: &a {series: [*a]}")


@pytest.mark.parametrize(
    "content",
    [
        "from,to,rate\non,off,0.002\noff,on,0.5\n",
        "Rates\n\nRate ;FROM;To;note\n2E-3;on;off;x\n,5;off;on;y\n".encode("utf-16"),
        "from;to;rate\non;off;2*lam\noff;on;0,5\n",
    ],
)
def test_table_of_rates(content, load):
    assert load(content, "m.CSV", up=["on"], params={"lam": 1e-3}).unavailability() == close(0.002 / 0.502)


@pytest.mark.parametrize("names", [["AB", "aB", "ab"], ["two working", "one working", "none working"]])
def test_like_names_that_are_meant(names, load):
    assert load("from,to,rate\n{0},{1},2\n{1},{2},1\n".format(*names), "m.csv", up=names[:2]).mttf() == close(1.5)


def test_numbered_states_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["from", "to", "rate"], [0, 1, 1.234], [1, 0, "mu"]]:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    chain = rk.load_model(tmp_path / "m.xlsx", up=[0], initial=1, params={"mu": 2})
    assert (list(chain.states), chain.initial) == ([0, 1], 1)
    assert chain.availability() == close(2 / 3.234)


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        ("a;b;1", {}, "like up=['a']"),
        ("ok;b;1", {"up": ["OK"]}, "unknown up state 'OK'"),
        ("a;b;1\nb;a;", {"up": "a"}, "row 3: 'rate' is empty"),
        ("a;b;1\nb;a;mu", {"up": "a"}, "row 3: in the rate 'mu'"),
        (
            "Good.;bad;1\nbad;good;1\ngood;bad;1",
            {"up": "good"},
            "row 2: the state 'Good.' is never entered; is it 'good'",
        ),
        ("a;b;1,234", {"up": "a"}, "cell C2: '1,234' may have"),
        ("a;b;1", {"up": "a", "shet": "x"}, "did you mean 'sheet'"),
    ],
)
def test_refused_tables(rows, arguments, message, load):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(f"from;to;rate\n{rows}\n", "m.csv", **arguments)


def test_shipped_examples_against_closed_forms():
    def example(name, **arguments):
        return rk.load_model(rk.data_path(f"models/{name}"), **arguments)

    assert example("standby_generator.yaml").mttf() == close(575 / 3)
    assert example("compressor.csv", up=["good", "worn"]).mttf() == close((1 + 1 / 24) / (0.0011 - 0.02 / 24))
    reduced = 0.004 / 0.25
    down = (1 + reduced) * (0.1 + 0.12 + 0.04 + 1 / 300) + reduced * 0.01
    assert example("five_components.yaml").availability() == close((1 + reduced) / (1 + reduced + down))
    weights = [1, 5 / 20, 20 / 20**2, 60 / 20**3, 120 / 20**4, 120 / 20**5]
    assert example("five_disks.yaml").chain().unavailability() == close(weights[-1] / sum(weights))
    # The grid fails after 20; the diesel starts with 0.95, and then 20 times in 21 outlasts the repair.
    assert example("power_supply.yaml").chain().mttf() == close((20 + 0.95 / 1.05) / (1 - 0.95 / 1.05))
    assert example("raid6.yaml").exponential().chain().mttf() == close(1e15 / (8 * 7 * 6 * 48**2), rel=0.01)
    assert example("pump_station.yaml").exponential().importance().index[0] == "pump"
