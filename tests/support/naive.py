"""Formulas evaluated one label at a time, with loops and dicts. It shares no code with the compiler.

A formula's value is a polynomial: {sorted names of variables: coefficient}. What the data cannot supply is unknown:
NaN for a number, None for a member or a truth value. The compiler must refuse a model whose result is unknown.
"""

import itertools
import math

UNKNOWN = math.nan


def name(family, labels):
    return f"{family}[{', '.join(map(repr, labels))}]" if labels else family


def bindings(indices, outer=None):
    """`outer` with every combination of the indices' members. An index hides an outer one of its name."""
    for labels in itertools.product(*(index.members for index in indices)):
        yield {**(outer or {}), **{index.name: label for index, label in zip(indices, labels, strict=True)}}


def plus(polynomials):
    total = {}
    for polynomial in polynomials:
        for names, coefficient in polynomial.items():
            total[names] = total.get(names, 0.0) + coefficient
    return total


def times(left, right):
    return plus({tuple(sorted(a + b)): x * y} for a, x in left.items() for b, y in right.items())


def scaled(polynomial, factor):
    return times(polynomial, {(): factor})


def only_if(truth, body, at):
    if truth is False:
        return {}
    return body(at) if truth else scaled(body(at), UNKNOWN)


def negation(truth):
    return None if truth is None else not truth


def any_of(truths):
    """Stops at the first that holds."""
    result = False
    for truth in truths:
        if truth:
            return True
        if truth is None:
            result = None
    return result


def all_of(truths):
    return negation(any_of(map(negation, truths)))


def extreme(pick, numbers):
    return UNKNOWN if any(map(math.isnan, numbers)) else pick(numbers)


def is_unknown(polynomial):
    return any(map(math.isnan, polynomial.values()))


def value(polynomial, solution):
    return sum(factor * math.prod(solution[name] for name in names) for names, factor in polynomial.items())
