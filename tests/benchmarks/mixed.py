"""Mixed batches: the bookings of random plants, and designs against those in campaigns.

python -m tests.benchmarks.mixed [--plants 100] [--designs 8] [--seed 1000]
"""

import argparse

import batchwright
from tests.mixed import shops


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("plants", 100), ("designs", 8), ("seed", 1000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    for seed in range(options.seed, options.seed + options.plants):
        data = shops.job_shop(seed, 4, 4) if seed % 2 else shops.with_every_feature(seed)
        shops.check_mixed(data, batchwright.rate(data, without=["reinsert_batches"] * bool(seed % 5)))
    print(f"{options.plants} schedules keep all limits", flush=True)
    for seed in range(options.seed, options.seed + options.designs):
        data = shops.job_shop(seed, 3, 3, installed=False)
        mixed, campaigns = (
            batchwright.design(own) for own in (data, data | {"campaigns": {"whole_batches": True}})
        )
        shops.check_mixed(data, mixed)
        share = mixed.objective / campaigns.objective
        print(f"seed {seed}: {share:.1%} of the cost in campaigns, which is {campaigns.status}", flush=True)


if __name__ == "__main__":
    main()
