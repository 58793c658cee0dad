"""Times the whole command `locomode evaluate` on each engine, with its start and the reading."""

import numpy as np

from locomode_device.recognition.recognizer import prepare_engine
from locomode_shared.models.engines import COMPILED, ENGINES
from tools.benchmarks.reading import usage_of
from tools.shared_data import hugadb_or_skip

RUNS = 3


def main() -> None:
    data = hugadb_or_skip("the benchmark of evaluate") / "test"
    prepare_engine(COMPILED)
    runs = [
        [usage_of("evaluate", "shank", data, f"--engine={each}")[0] for each in ENGINES] for _ in range(RUNS)
    ]
    in_numpy, in_c = np.median(runs, axis=0)
    print(f"evaluate with shank on hugadb's test wearers: {in_numpy:.2f} s on numpy")
    print(f"on c: {in_c:.2f} s; ratio {in_c / in_numpy:.2f}")


if __name__ == "__main__":
    main()
