"""Tune a support vector machine. Needs scikit-learn."""

from sklearn.datasets import load_digits
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from popinit_plugins import Choice, Real, Sweep, initialize

data = load_digits()
images = data.data[:400]
digits = data.target[:400]
bounds = {
    "C": Real(1e-3, 1e3, log=True),
    "gamma": Real(1e-6, 1, log=True),
    "kernel": Choice(["rbf", "sigmoid"]),
}


def error_rate(parameters):
    accuracies = cross_val_score(SVC(**parameters), images, digits, cv=2)
    return 1 - accuracies.mean()


start = initialize(Sweep(budget=50), bounds, 8, objective=error_rate, rng=1)
print(start.report)
print("best:", start.best, "with an error rate of", round(start.F.min(), 3))
