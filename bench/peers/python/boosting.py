"""Prints gradient boosting's error at each window, for the rows and test days on stdin."""
import json
import sys

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

given = json.load(sys.stdin)
rows = np.array(given["rows"], dtype=float)
rows = rows[~np.isnan(rows[:, 0])]
target, hours, series = rows[:, 0], rows[:, 1] // 3_600_000, rows[:, 2]
days = hours // 24
features = np.column_stack([rows[:, 2:], hours % 24, (days + 3) % 7])


def errors(day, window):
    """The RMSE of each series on one day."""
    train = (days >= day - window) & (days < day)
    model = HistGradientBoostingRegressor(min_samples_leaf=5).fit(features[train], target[train])
    for name in np.unique(series[days == day]):
        test = (days == day) & (series == name)
        yield np.sqrt(np.mean((model.predict(features[test]) - target[test]) ** 2))


by_window = ([e for day in given["days"] for e in errors(day, w)] for w in given["windows"])
print(json.dumps([np.mean(each) for each in by_window]))
