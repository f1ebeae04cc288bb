"""A small file in every format that the project reads."""

# One graph: a triangle 1-2-3 with a tail 3-4, and vertex 5 alone.
GRAPHS = {
    "g.clq": "c a comment\np edge 5 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n",
    "g.col": "p col 5 9\n"
    + "".join(f"e {u} {v}\ne {v} {u}\n" for u, v in ["12", "13", "23", "34"])
    + "e 5 5\n",
    "g.gr": "p td 5 4\n1 2\n1 3\n2 3\n3 4\n",
    "g.graph": "% a comment\n5 4\n2 3\n1 3\n1 2 4\n3\n\n",
    "weighted.graph": "5 4 001\n2 1 3 1\n1 1 3 1\n1 1 2 1 4 1\n3 1\n\n",
    "g.mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n5 5 4\n2 1\n3 1\n3 2\n4 3\n",
    "rudy.txt": "5 4\n1 2 1\n1 3 1\n2 3 1\n3 4 1\n",
    "snap.txt": "# From To\n10\t20\n20\t10\n10\t30\n20\t30\n30\t45\n99\t99\n",
    "g.clq.b": b"11\np edge 5 4\n" + bytes([0, 0b1000_0000, 0b1100_0000, 0b0010_0000, 0]),
}
_HEAD = "NAME: t\nTYPE : TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: "
_MACHINE = "[[machine]]\nprocessing_time = 1\nmean_time_to_failure = 50\nmean_time_to_repair = 5\n"
# Each with its best value.
OTHERS = {
    "q.sparse": ("2 3\n1 1 1\n1 2 -3\n2 2 2\n", -3),
    "q.qubo": ("c a comment\np qubo 0 2 2 1\n0 0 1\n1 1 1.5\n0 1 -3\n", -0.5),
    "f.cnf": ("c a comment\np cnf 2 3\n1 2\n0 -1 0\n-2 0\n%\n0\n", 1),
    "old.wcnf": ("p wcnf 2 3 10\n10 1 2 0\n4 -1 0\n3 -2 0\n", 3),
    "new.wcnf": ("h 1 2 0\n4 -1 0\n3 -2 0\n", 3),
    "euc.tsp": (f"{_HEAD}EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 2.5\n3 1.2 2.5\n4 1.2 0\nEOF\n", 8),
    "ceil.tsp": (f"{_HEAD}CEIL_2D\nNODE_COORD_SECTION\n1 0 0\n2 0 2.5\n3 1.2 2.5\n4 1.2 0\n", 10),
    "att.tsp": (f"{_HEAD}ATT\nNODE_COORD_SECTION\n1 0 0\n2 0 10\n3 10 10\n4 10 0\n", 16),
    "upper.tsp": (
        f"{_HEAD}EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 9\n9 3\n4\n",
        10,
    ),
    "lower.tsp": (
        f"{_HEAD}EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_DIAG_ROW\nEDGE_WEIGHT_SECTION\n0 1 0 2 9 0 9 3 4 0\n",
        10,
    ),
    "a.dat": ("2\n\n0 1\n5 0\n\n0 2\n3 0\n", 13),
    "peaks.csv": ("sequence,fitness\n00,0.5\n01,1.5\n11,1\n10,\n", 1.5),
    "line.toml": (f"revenue = 0\n{_MACHINE}[[buffer]]\nmax_capacity = 9\ncapacity_cost = 1\n{_MACHINE}", 0),
}
FILES = GRAPHS | {name: text for name, (text, _) in OTHERS.items()}
