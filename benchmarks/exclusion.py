"""The open exclusion process at any length, exactly, from its matrix-product solution.

A state's weight is <W| Π (D for a full site, E for an empty one) |V>, where DE = D + E,
<W|E = <W|/α and D|V> = |V>/β. Vectors are kept in the basis of the <W|D^k.
"""

import math
from fractions import Fraction


def _times_d(vector):
    return [0, *vector]


def _times_e(vector, entry):
    """D^k·E = D + … + D^k + E."""
    tails = [sum(vector[k:]) for k in range(len(vector))]
    return [tails[0] / entry, *tails[1:], 0]


def _weight(sites, entry, leaving, full=None):
    vector = [Fraction(1)]
    for site in range(sites):
        pairs = zip(_times_d(vector), _times_e(vector, entry), strict=True)
        vector = [d if site == full else d + e for d, e in pairs]
    return sum(x / leaving**k for k, x in enumerate(vector))


def _total(sites, entry, leaving):
    """The whole weight, summed in closed form: ballot numbers times the sums of α^−i·β^−j."""
    total, mixed = Fraction(sites == 0), Fraction(1)
    for k in range(1, sites + 1):
        mixed = mixed / entry + Fraction(leaving) ** -k
        total += k * math.comb(2 * sites - k, sites) // (2 * sites - k) * mixed
    return total


def current(sites, entry, leaving):
    """The inner rates are 1."""
    return _total(sites - 1, entry, leaving) / _total(sites, entry, leaving)


def densities(sites, entry, leaving):
    total = _weight(sites, entry, leaving)
    return [_weight(sites, entry, leaving, site) / total for site in range(sites)]
