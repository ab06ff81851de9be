"""The former name of `monte_carlo`."""

from jaxbio.policy.evaluation.monte_carlo import score_rules as score_rules
