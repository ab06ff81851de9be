"""Arithmetic that leaves out what is known, while compiling, to be zero or one.

A parameter at its default is a Python float. These few functions are why an option that a model
does not use costs it nothing.
"""

import functools
import operator

import jax.numpy as jnp
from jax import lax

from jaxbio.core import fastmath
from jaxbio.geem.layout import Value

TINY = 1e-100
"""Added to what may be zero before a root or a division, to keep derivatives finite."""


def is_(value: Value, constant: float) -> bool:
    """Whether `value` is known to be `constant`."""
    return isinstance(value, int | float) and value == constant


def times(*factors: Value) -> Value:
    if any(is_(factor, 0) for factor in factors):
        return 0.0
    factors = tuple(factor for factor in factors if not is_(factor, 1))
    return functools.reduce(operator.mul, factors) if factors else 1.0


def plus(*terms: Value) -> Value:
    terms = tuple(term for term in terms if not is_(term, 0))
    return functools.reduce(operator.add, terms) if terms else 0.0


def over(numerator: Value, denominator: Value) -> Value:
    return numerator if is_(numerator, 0) or is_(denominator, 1) else numerator / denominator


def power(base: Value, exponent: Value) -> Value:
    """`base^exponent`, for a base that is not negative."""
    if is_(exponent, 0) or is_(base, 1):
        return 1.0
    if is_(exponent, 1):
        return base
    if is_(exponent, 2):
        return base * base
    if is_(exponent, 0.5):
        return lax.sqrt(base)
    return jnp.exp(exponent * fastmath.log(base + TINY))


def choose(condition: Value, if_true: Value, if_false: Value) -> Value:
    if isinstance(condition, bool):
        return if_true if condition else if_false
    return jnp.where(condition, if_true, if_false)
