"""The census: identity decides which optimum a run reached, and a native counter gives the figures.

`core.Census` is what users hold. The rest of the package works with the `ledger.Ledger` inside it.
"""
