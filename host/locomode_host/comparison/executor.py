"""Runs trials on all cores, or on a Dask cluster."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor

import joblib

from locomode_host.comparison.cache import TrialCache, code_digest
from locomode_host.comparison.trial import Outcome, Trial
from locomode_host.progress import progress_of
from locomode_host.training.common.recipe import is_deep
from locomode_shared.errors import LocomodeError, describe

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 10


def run_trials(
    trials: Sequence[Trial], cache: TrialCache, jobs: int = -1, scheduler: str = ""
) -> list[Outcome | LocomodeError]:
    """Returns each trial's outcome or error, in order. Trials that are in the cache are not run again."""
    results: dict[int, Outcome | LocomodeError] = {
        index: outcome for index, trial in enumerate(trials) if (outcome := cache.load(trial))
    }
    log.info("%d of %d trainings are already in %s", len(results), len(trials), cache.folder)
    # The long trials start first, so that no core is left with a long one at the end.
    waiting = sorted(
        set(range(len(trials))) - set(results), key=lambda i: (not is_deep(trials[i].recipe.kind), i)
    )
    if waiting:
        with _workers(scheduler, min(jobs, len(waiting))), progress_of("comparing") as advance:
            advance(len(results), len(trials))
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None)
            tasks = (joblib.delayed(_run)(index, trials[index], code_digest()) for index in waiting)
            for index, result in parallel(tasks):
                if isinstance(result, Outcome):
                    cache.save(trials[index], result)
                results[index] = result
                advance(len(results), len(trials))
    return [results[index] for index in range(len(trials))]


def _run(index: int, trial: Trial, expected_code: str) -> tuple[int, Outcome | LocomodeError]:
    if code_digest() != expected_code:
        return index, LocomodeError(
            "a worker has another version of locomode; install the same one everywhere"
        )
    return index, trial.run()


@contextlib.contextmanager
def _workers(scheduler: str, jobs: int) -> Iterator[None]:
    if not scheduler:
        try:
            with joblib.parallel_config(n_jobs=jobs):
                yield
        except (BrokenExecutor, MemoryError) as error:
            raise LocomodeError(
                "a training died, most likely for lack of memory; run this again with fewer --jobs"
            ) from error
        return
    try:
        import distributed
    except ImportError as error:
        raise LocomodeError("--scheduler needs Dask; in the clone, `pip install '.[cluster]'`") from error
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_TIMEOUT_S)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise LocomodeError(
            f"cannot reach a Dask scheduler at {scheduler}: {describe(error)}; give the address that "
            "`dask scheduler` printed, such as tcp://HOST:8786"
        ) from error
    with client, joblib.parallel_config(backend="dask", n_jobs=-1):
        try:
            yield
        except (TimeoutError, distributed.TimeoutError, distributed.KilledWorker) as error:
            raise LocomodeError(
                f"the cluster at {scheduler} has no workers, or they died; start some with `dask worker "
                f"{scheduler} --nthreads 1`, with locomode installed and enough memory, and run this again"
            ) from error
