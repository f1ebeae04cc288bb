"""Classes the DIMACS graphs in a folder: python classify_graphs.py FOLDER"""

import sys

import polars as pl

import optcensus as oc

if len(sys.argv) != 2:
    sys.exit(__doc__)
table = oc.classify(sys.argv[1], seconds=5, seed=1)
with pl.Config(tbl_rows=-1, fmt_str_lengths=80):
    print(table.select("instance", "hardness", "certain", "method", "count", "runs_to_best", "error"))
oc.plots.hardness(table).savefig("graphs.png")
