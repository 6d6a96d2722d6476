"""The success rate on Gaussian matrices with fewer samples than the linear methods need."""

import pandas as pd

from nfpr.simulation.paper import gaussian_trials


def main():
    tables = []
    for unknowns, trials in ((30, 100), (300, 20)):
        cells = [(size, round(ratio * unknowns), 1e-4) for size, ratio in ((2, 1.7), (3, 1.4))]
        table = gaussian_trials(unknowns, cells, ("auto", "r-projector"), trials)
        tables.append(table.assign(N=unknowns))
    print(pd.concat(tables).groupby(["N", "C", "rows", "method"]).success.agg(["mean", "size"]))


if __name__ == "__main__":
    main()
