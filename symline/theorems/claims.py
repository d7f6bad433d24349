"""The paper's claims, by name."""

from collections.abc import Callable
from dataclasses import dataclass

from symline.model.line import Line
from symline.proofs.verdicts import Finding
from symline.theorems import coding, flows, gap_law, queues, structure


@dataclass(frozen=True)
class Links:
    """The kind of links that a claim speaks of."""

    words: str
    include: Callable[[Line], bool]

    @property
    def not_applicable(self) -> Finding:
        return Finding("not-applicable", f"it is stated for {self.words}")


_MEMORYLESS = Links("memoryless links and blocking before service", lambda x: x.is_memoryless)
CHANNELS = Links("links whose outcomes do not depend on the buffers", lambda x: x.only_channels)
# Bursty links that nearly alternate can keep in step, and then more erasures may carry more.
_SERVERS = Links(
    "memoryless links and Erlang service, which may fail while they work",
    lambda x: x.is_memoryless or not (x.burst or x.gilbert or x.gains_by_waiting),
)
_REVERSIBLE = Links(
    "channels and services that are not given by matrices, under one blocking rule",
    lambda x: not x.gains_by_waiting and len(set(x.blocking[:-1])) == 1,
)
_ANY = Links("any links", lambda line: True)


@dataclass(frozen=True)
class Claim:
    statement: str
    check: Callable[[Line], Finding]
    misprint: bool = False
    """The paper prints it, and it is known to be false."""
    any_time: bool = False
    """It also speaks of continuous time."""
    any_erasures: bool = False
    """It can be put to a line with erasures of 0 or 1, which the paper leaves out."""
    about_lines: bool = True
    links: Links = _MEMORYLESS


CLAIMS = {
    "lemma-1a": Claim("The blocks of all interior levels are equal.", structure.lemma_1a),
    "lemma-1b": Claim(
        "Gamma- is upper triangular, and its determinant has the paper's positive bound.",
        structure.lemma_1b,
    ),
    "lemma-1c": Claim("Gamma+ is lower triangular and singular.", structure.lemma_1c),
    "lemma-1d": Claim("I - Omega is non-singular at every level.", structure.lemma_1d),
    "ergodic": Claim(
        "The chain is irreducible and aperiodic.",
        structure.ergodic,
        links=_ANY,
        any_time=True,
        any_erasures=True,
    ),
    "row-entries": Claim(
        "No row of P has more than min(3^(h-1), states) entries.",
        structure.row_entries,
        any_erasures=True,
    ),
    "theorem-1": Claim(
        "Under one channel, no relay holds less in the exact chain than in the dropping chain.",
        structure.theorem_1,
        links=CHANNELS,
        any_erasures=True,
    ),
    "theorem-2": Claim(
        "lower bound <= capacity <= upper bound.",
        flows.theorem_2,
        links=CHANNELS,
        any_time=True,
        any_erasures=True,
    ),
    "theorem-3": Claim("RbIE has exactly one solution, and it conserves flow.", queues.theorem_3),
    "theorem-4": Claim(
        "The corrected map Upsilon gives a relay's output gap law.", gap_law.theorem_4
    ),
    "theorem-4-as-printed": Claim(
        "Theorem 4 holds with the printed service, zeta + (1 - zeta)(1 - q).",
        gap_law.theorem_4_as_printed,
        misprint=True,
    ),
    "alpha-as-printed": Claim(
        "The mean output gap is alpha <f_X> + (1 - alpha)/(1 - zeta).",
        gap_law.alpha_as_printed,
        misprint=True,
    ),
    "two-hop-estimates": Claim("RbIE and DbIE are exact on two hops.", queues.two_hop_estimates),
    "lemma-2": Claim(
        "A random combination is not innovative with probability q^(dim(U & V) - dim U).",
        coding.lemma_2,
        about_lines=False,
    ),
    "lemma-2-as-printed": Claim(
        "The probability in Lemma 2 is strictly below its bound.",
        coding.lemma_2_as_printed,
        misprint=True,
        about_lines=False,
    ),
    "corollary-1": Claim("Pr[A b = 0] = q^-rank(A).", coding.corollary_1, about_lines=False),
    "theorem-5": Claim(
        "Without feedback, the coded rate tends to the capacity as q grows.", coding.theorem_5
    ),
    "theorem-6": Claim(
        "The capacity over the step tends to the continuous-time capacity.",
        flows.theorem_6,
        any_time=True,
    ),
    "flow-identity": Claim(
        "capacity = p Pr[sender not empty, receiver not full once it has sent].",
        flows.flow_identity,
        any_time=True,
        any_erasures=True,
    ),
    "flow-identity-as-printed": Claim(
        "capacity = p Pr[sender not empty, receiver not full].",
        flows.flow_identity_as_printed,
        misprint=True,
        any_erasures=True,
    ),
    "level-recursion": Claim(
        "pi_i = H_i pi_0, with every block transposed.", flows.level_recursion
    ),
    "level-recursion-as-printed": Claim(
        "pi_i = H_i pi_0, with the blocks as they are.",
        flows.level_recursion_as_printed,
        misprint=True,
    ),
    "norm-bound": Claim("capacity <= p_h (1 - 1/|sum of H_i|).", flows.level_norm_bound),
    "reversal": Claim(
        "Reversing the line keeps the capacity.",
        flows.reversal,
        links=_REVERSIBLE,
        any_time=True,
        any_erasures=True,
    ),
    "monotone": Claim(
        "The capacity falls with each erasure and rises with each buffer.",
        flows.monotone,
        links=_SERVERS,
        any_time=True,
    ),
}
