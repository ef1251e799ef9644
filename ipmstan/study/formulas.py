"""Rate formulas, such as "logit(phi) ~ age + sex + frost"."""

from dataclasses import dataclass

from ipmstan.errors import InputError, suggestion
from ipmstan.study import syntax
from ipmstan.study.syntax import Call, Name, Node, Number, Operation

LINKS = ("logit", "log", "identity")
MAX_TERMS = 200
MAX_THRESHOLDS = 3
TIME_NAMES = ("year", "occasion")
_FUNCTIONS = "factor(), I() and threshold()"


@dataclass(frozen=True)
class Variable:
    """A covariate, a factor, or arithmetic on covariates."""

    label: str
    node: Node
    as_factor: bool = False

    @property
    def names(self) -> list[str]:
        return _names_in(self.node)


Term = tuple[Variable, ...]


@dataclass(frozen=True)
class Threshold:
    """Steps in a rate where the counts of a data set fall below each of some cuts."""

    counts: str
    n_cuts: int


@dataclass(frozen=True)
class Formula:
    text: str
    rate: str
    link: str
    intercept: bool
    terms: tuple[Term, ...]
    random_year: bool
    threshold: Threshold | None

    @property
    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))

    @property
    def cut_names(self) -> list[str]:
        n_cuts = self.threshold.n_cuts if self.threshold else 0
        return [f"{self.rate}.cut[{cut + 1}]" for cut in range(n_cuts)]


def parse_formula(text: str) -> Formula:
    left, right = syntax.parse_sides(text, "logit(phi) ~ frost")
    link, rate = _link_and_rate(left)
    intercept, random_year, threshold = True, False, None
    terms: list[Term] = []
    for node, added in _signed_summands(right):
        number = syntax.constant(node)
        if number in (0, 1, -1):
            intercept = (number == 1) == added
        elif not added:
            removed = [set(term) for term in _expand(node)]
            terms = [term for term in terms if set(term) not in removed]
        elif isinstance(node, Operation) and node.operator == "|":
            if node.left != Number(1) or syntax.plain_name(node.right) not in TIME_NAMES:
                raise InputError("the only random effect is (1 | year).")
            random_year = True
        elif isinstance(node, Call) and node.function == "threshold":
            if threshold:
                raise InputError("use one threshold() term; threshold(counts, 2) gives two cuts.")
            threshold = _threshold(node)
        else:
            terms = _distinct(terms + _expand(node))
    if not (intercept or terms or random_year or threshold):
        raise InputError("the right side has no terms. Write 1 for a constant rate.")
    return Formula(
        text, rate, link, intercept, tuple(sorted(terms, key=len)), random_year, threshold
    )


def _link_and_rate(node: Node) -> tuple[str, str]:
    if isinstance(node, Call):
        if node.function not in LINKS:
            raise InputError(f"'{node.function}' is not a link. {suggestion(node.function, LINKS)}")
        if len(node.arguments) == 1 and (rate := syntax.plain_name(node.arguments[0])):
            return node.function, rate
    raise InputError(
        "the left side must be a link and a rate's name: logit(phi), log(f) or identity(r)."
    )


def _signed_summands(node: Node) -> list[tuple[Node, bool]]:
    if isinstance(node, Operation) and node.operator in "+-":
        right = _signed_summands(node.right) if node.operator == "+" else [(node.right, False)]
        return _signed_summands(node.left) + right
    return [(node, True)]


def _threshold(call: Call) -> Threshold:
    counts = syntax.plain_name(call.arguments[0]) if 1 <= len(call.arguments) <= 2 else None
    n_cuts = syntax.constant(call.arguments[1]) if len(call.arguments) == 2 else 1
    if counts is None or n_cuts is None or n_cuts not in range(1, MAX_THRESHOLDS + 1):
        raise InputError(
            "write threshold(counts) or threshold(counts, 2): the name of a count data set,"
            f" and from 1 to {MAX_THRESHOLDS} cuts."
        )
    return Threshold(counts, int(n_cuts))


def _expand(node: Node) -> list[Term]:
    if not isinstance(node, Operation):
        return [(_variable(node),)]
    if node.operator not in "+:*" or node.left == Number(-1):
        hint = " Put arithmetic inside I(), as in I(time^2)." if node.operator in "^/-" else ""
        raise InputError(f"a formula cannot use '{syntax.written(node)}' here.{hint}")
    left, right = _expand(node.left), _expand(node.right)
    if node.operator == "+":
        return _distinct(left + right)
    crossed = [tuple(dict.fromkeys(a + b)) for a in left for b in right]
    return _distinct(crossed if node.operator == ":" else left + right + crossed)


def _distinct(terms: list[Term]) -> list[Term]:
    kept: dict[frozenset[Variable], Term] = {}
    for term in terms:
        kept.setdefault(frozenset(term), term)
    if len(kept) > MAX_TERMS:
        raise InputError(f"this expands to more than the limit of {MAX_TERMS} terms.")
    return list(kept.values())


def _variable(node: Node) -> Variable:
    if name := syntax.plain_name(node):
        return Variable(name, node)
    if not isinstance(node, Call):
        raise InputError(f"'{syntax.written(node)}' is not a covariate or a factor.")
    if node.function == "threshold":
        raise InputError("threshold() must stand alone, not in an interaction.")
    if node.function not in ("factor", "I"):
        raise InputError(
            f"formulas do not allow the function {node.function}(). They allow {_FUNCTIONS};"
            " put anything else in a column of the covariates."
        )
    if len(node.arguments) != 1:
        raise InputError(f"{node.function}() takes one argument.")
    inner = node.arguments[0]
    if node.function == "I":
        _names_in(inner)
        return Variable(syntax.written(node), inner)
    if not (name := syntax.plain_name(inner)):
        raise InputError("factor() takes a name, as in factor(year).")
    return Variable(name, inner, as_factor=True)


def _names_in(node: Node) -> list[str]:
    if isinstance(node, Number):
        return []
    if isinstance(node, Name) and not node.levels:
        return [node.name]
    if isinstance(node, Operation) and node.operator in "+-*/^":
        return _names_in(node.left) + _names_in(node.right)
    if isinstance(node, Call):
        raise InputError(
            f"formulas do not allow the function {node.function}(). I() takes covariates,"
            " numbers and + - * / ^."
        )
    raise InputError(f"I() cannot hold '{syntax.written(node)}'.")
