"""What the particle filters behind a result did and saw."""

from dataclasses import dataclass
from typing import NamedTuple

from ._options import Floats, Record


class Curve(NamedTuple):
    """A median and its 95 % band, at each time."""

    time: Floats
    value: Floats
    lower: Floats
    upper: Floats


class Profile(NamedTuple):
    """The points of a profile likelihood. Its interval is where `smoothed` is above `cutoff`."""

    value: Floats
    log_likelihood: Floats
    smoothed: Floats
    cutoff: float


@dataclass(frozen=True)
class Filter:
    """The filters at the estimates, and the settings that the search and the chains chose."""

    particles: int
    log_likelihoods: Floats
    """Of each filter."""
    standard_error: float
    time: Floats
    conditional_log_likelihood: Floats
    """Of the values at each `time`, given all before."""
    effective_particles: Floats
    states: dict[str, Curve]
    """Each compartment, variable and walk, and Rt, given the data up to each time."""
    search_particles: int
    iterations: int
    cooling: float
    """The mean factor on the perturbations from one iteration to the next."""
    perturbations: dict[str, float]
    """Their standard deviation over the last iteration."""
    profiles: dict[str, Profile]
    chain_particles: int
    acceptance: float


def filter_of(record: Record | None) -> Filter | None:
    if record is None:
        return None
    fields: Record = record | {"perturbations": dict(record["perturbations"])}
    for key, kind in ("states", Curve), ("profiles", Profile):
        fields[key] = {each["name"]: kind(*map(each.get, kind._fields)) for each in record[key]}
    return Filter(**fields)
