"""Random systems that use every rule, for holding `solve` against the simulator. Times are near 1 to 100."""

import numpy as np

import relkit as rk


def random_time(rng, mean, may_be_fixed):
    families = [
        lambda: rk.Exponential(mean=mean),
        lambda: rk.Exponential(mean=mean),
        lambda: rk.Weibull(shape=rng.choice([0.6, 0.8, 1.5, 2, 3.5]), mean=mean),
        lambda: rk.LogNormal(mean=mean, cv=rng.choice([0.3, 0.7, 1.5, 3])),
        lambda: rk.Gamma(mean=mean, cv=rng.choice([0.4, 0.7, 1.3])),
        lambda: rk.TruncatedNormal(mean=mean, cv=rng.choice([0.2, 0.6])),
        lambda: rk.Fixed(value=mean),
    ]
    return families[rng.integers(len(families) - (not may_be_fixed))]()


def random_unit(rng, name, standby_for, may_be_tested, exponential):
    def time(low, high, may_be_fixed=True):
        mean = float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")
        return rk.Exponential(mean=mean) if exponential else random_time(rng, mean, may_be_fixed)

    life = time(8, 60, may_be_fixed=rng.random() < 0.3)
    settings = {"count": int(rng.choice([1, 1, 2])), "repair": time(0.5, 4)}
    if rng.random() < 0.1:
        settings["repair"] = None if rng.random() < 0.5 else rk.Fixed(value=0)
    if standby_for:
        settings |= {"standby_for": standby_for, "start_failure": rng.choice([0, 0.1]), "keep_age": rng.random() < 0.7}
        settings["idle_life"] = time(30, 200, may_be_fixed=False) if rng.random() < 0.5 else None
    if may_be_tested and rng.random() < 0.3:
        settings |= {"tested_every": rng.choice([4, 6, 12]), "first_test": rng.choice([None, None, 2, 15])}
    if not exponential and rng.random() < 0.15:
        settings["replace_at"] = round(life.mean * rng.uniform(0.5, 1.2))
        settings["replacement"] = time(0.5, 2) if rng.random() < 0.6 else None
    return rk.Unit(name, life, **settings)


def random_system(seed, exponential=False):
    """Two or three kinds of unit, in up to six copies."""
    rng = np.random.default_rng(seed)
    names = ["a", "b", "c"][: rng.choice([2, 2, 3])]
    backed = [None, "a" if rng.random() < 0.5 else None, "a" if rng.random() < 0.3 else None][: len(names)]
    units = [
        random_unit(rng, name, backs, name not in backed, exponential)
        for name, backs in zip(names, backed, strict=True)
    ]
    copies = sum(unit.count for unit in units)
    structures = [rk.parallel(*names), rk.at_least(max(copies - 1, 1), *names)]
    if len(names) == 3:
        structures += [rk.series(rk.parallel("a", "b"), "c"), rk.series(rk.parallel("a", "b"), rk.parallel("a", "c"))]
    shocked = rng.choice(names, rng.integers(1, len(names) + 1), replace=False)
    return rk.System(
        units,
        structures[rng.integers(len(structures))],
        crews=rng.choice([None, 1, 1, 2]),
        restart_repairs=rng.random() < 0.15,
        pause_when_down=rng.random() < 0.2,
        common_causes=[rk.CommonCause(*map(str, shocked), rate=0.005)] if rng.random() < 0.25 else [],
    )
