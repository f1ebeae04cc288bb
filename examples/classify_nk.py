"""More interaction makes more optima, and the best harder to find."""

import polars as pl

import optcensus as oc

table = oc.classify({f"K = {k}": oc.problems.NK(20, k, seed=1) for k in (0, 1, 2, 4, 8, 12, 16)}, seed=1)
with pl.Config(tbl_rows=-1):
    print(table.select("instance", "hardness", "certain", "count", "best_share", "runs_to_best"))
