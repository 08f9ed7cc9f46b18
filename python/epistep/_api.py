"""Every public name of the package."""

from ._analysis import (
    Analysis,
    Bifurcation,
    Branches,
    BranchPoint,
    Condition,
    Equilibrium,
    GlobalStability,
    StabilityMap,
)
from ._check import Check, Total
from ._comparison import Comparison, Method, Trial, methods
from ._data import Data, read_data
from ._decisions import Indices, ScenarioMeasure, Scenarios, Sensitivity, Summary
from ._errors import ComputationError, EpistepWarning, Error, InputError
from ._filter import Curve, Filter, Profile
from ._fit import Estimate, Fit, FittedSeries
from ._likelihood import Likelihood
from ._load import load, models, parse
from ._model import Model
from ._runs import Bands, Run, Share, Sweep
from ._sample import Marginal, Sample
from ._scheme import Counterexample, Property, Scheme
from ._scores import Backtest, Refit, Score, Scores, score

__all__ = [
    "Analysis",
    "Backtest",
    "Bands",
    "Bifurcation",
    "BranchPoint",
    "Branches",
    "Check",
    "Comparison",
    "ComputationError",
    "Condition",
    "Counterexample",
    "Curve",
    "Data",
    "EpistepWarning",
    "Equilibrium",
    "Error",
    "Estimate",
    "Filter",
    "Fit",
    "FittedSeries",
    "GlobalStability",
    "Indices",
    "InputError",
    "Likelihood",
    "Marginal",
    "Method",
    "Model",
    "Profile",
    "Property",
    "Refit",
    "Run",
    "Sample",
    "ScenarioMeasure",
    "Scenarios",
    "Scheme",
    "Score",
    "Scores",
    "Sensitivity",
    "Share",
    "StabilityMap",
    "Summary",
    "Sweep",
    "Total",
    "Trial",
    "load",
    "methods",
    "models",
    "parse",
    "read_data",
    "score",
]
