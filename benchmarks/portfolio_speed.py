"""`portfolio_loss` beside `merton` 1.0.2 on one book, and on larger simulated books.

Efficiency is processor time multiplied by the mean squared error of the 99.9% ES, over seeds.
"""

import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lastpassage import portfolio_loss

BOOK = Path(__file__).resolve().parents[1] / "tests" / "data" / "reference" / "portfolio_1000.csv"
EXACT_ES, LEVEL, SEEDS, MERTON_DRAWS = 17_577.33, 0.999, 20, 50_000


def time_and_error(es: Callable[[int], float]) -> tuple[float, float]:
    es(SEEDS)
    began = time.process_time()
    misses = np.array([es(seed) / EXACT_ES - 1 for seed in range(SEEDS)])
    return (time.process_time() - began) / SEEDS, float(np.sqrt(np.mean(misses**2)))


def large_book(count: int) -> str:
    """With ten sectors and random LGDs, and with contributions."""
    random, began = np.random.default_rng(0), time.perf_counter()
    loss = portfolio_loss(
        exposure=random.lognormal(0, 1, count),
        pd=np.exp(random.uniform(np.log(0.001), np.log(0.08), count)),
        lgd=random.uniform(0.3, 0.8, count),
        sector=random.integers(10, size=count),
    )
    measured = time.perf_counter()
    loss.contributions(LEVEL)
    seconds = f"{measured - began:.1f} s, and {time.perf_counter() - measured:.1f} s for contributions"
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{seconds}; error {loss.es_error(LEVEL) / loss.es(LEVEL):.2%}; {megabytes:.0f} MB"


def measure() -> Iterator[tuple[str, str]]:
    # A process each, and before merton has run, so that the peak memory is that book's own.
    for count in (10_000, 20_000, 40_000):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield f"{count:,} positions", pool.apply(large_book, (count,))

    from merton.portfolio import Portfolio

    book = pd.read_csv(BOOK)
    exposure, pds, lgd, rho = (book[name].to_numpy(float) for name in ("exposure", "pd", "lgd", "rho"))
    theirs = Portfolio(pds, exposures=exposure, lgd=lgd, correlation=float(rho[0]))
    found = {
        "portfolio_loss": time_and_error(
            lambda seed: portfolio_loss(
                exposure, pds, lgd, correlation=rho, concentration=None, seed=seed
            ).es(LEVEL)
        ),
        "merton": time_and_error(
            lambda seed: theirs.simulate(MERTON_DRAWS, seed=seed).expected_shortfall(LEVEL)
        ),
    }
    for name, (seconds, error) in found.items():
        yield f"ES of 1,000 positions by {name}", f"{seconds:.2f} s, error {error:.3%}"
    ours, other = (seconds * error**2 for seconds, error in found.values())
    yield "Time × variance, merton's over ours", f"{other / ours:,.0f}"
