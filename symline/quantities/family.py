"""A quantity for every size of one buffer. `symline.measures.families` does the work."""

from symline.measures.families.family import Derivation
from symline.measures.families.family_result import Family
from symline.measures.families.sequences import InSize
from symline.model.line import Line, takes_line
from symline.quantities.language import QuantityLike, read_quantity


@takes_line
def family(
    line: Line, *, quantity: QuantityLike = "capacity", expand: bool | None = None
) -> Family:
    """A quantity, such as the capacity, for every size n of one buffer, proved for all n.

    The quantity is a_n/b_n, where both sequences obey one linear recurrence.

    Parameters
    ----------
    line
        With a symbol for one buffer size.
    quantity
        Any arithmetic on means that are polynomials in that buffer's occupancy, apart from a few
        occupancies at either end.
    expand
        With numbers for the links, whether to write out the generating functions and the
        recurrence, whose order can reach millions. By default, only if that is estimated to take
        two minutes or less. The closed form needs them; the result's `transfer` does not.

    Returns
    -------
    Family
        The generating functions, the recurrence, a closed form if square roots suffice, the limit
        as n grows and the rate of approach.

    Raises
    ------
    InputError
        If no buffer is a symbol, a link is dead or has a rule of your own, the long run may depend
        on the start, or the quantity has no such form.
    LimitError
        If the other buffers are too large.

    Examples
    --------
    >>> found = family(Line("1/2", "1,n"))
    >>> found.limit
    1/3 (exact)
    >>> found.at(1)
    3/11 (exact)
    """
    chosen = read_quantity(quantity)
    chosen.require_means("a family")
    return Derivation(InSize.of(chosen, line), expand).family()
