"""The default method."""

from nmrcore import plugin
from nmrcore._methods import bayes
from nmrcore._problem import Problem, Solution
from nmrcore._settings import Settings


@plugin.joint_method("auto", plan=bayes.plan)
def solve(problem: Problem, settings: Settings, state: float) -> Solution:
    """The method that suits the data and their schedule."""
    return bayes.solve(problem, settings, state)
