"""A distribution class as a target: the ranges that its parameters declare, and its instances."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from scipy import stats

from ....core.errors import DrawcheckError, nearest
from ....core.expressions import parse_call
from ....core.placeholders import PLACEHOLDER, placeholders
from ....core.usercode import Reference
from ....laws.adapt import parameter_names
from ....running.built_ins import build_argument
from ....running.targets import Target
from ....samplers import jax, torch
from ....samplers.frameworks import framework_of
from .candidates import ordinary_value
from .space import Range, Space, Value, with_values

# The values that people use: from _NEAR to _FAR away from a single bound, and within _REAL of 0
# where there is none.
_NEAR, _FAR, _REAL = 1e-3, 1000, 10
# The `loc` of a log-normal and its like is a logarithm. Rounding x costs exp(x) some log2|x| bits
# in any sampler, and the checks put two down to rounding.
_LOGARITHM = 3
# The length of a vector parameter: the least at which there is a middle element.
_LENGTH = 3
_SCIPY = (stats.rv_continuous, stats.rv_discrete)
# The names of an interval's ends, as parameters and in a constraint.
_ENDS = {"low": "lower_bound", "high": "upper_bound"}


class Domain(NamedTuple):
    """The values that a parameter may have."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    shape: Literal["scalar", "vector", "simplex"] = "scalar"

    def usual(self, name: str) -> Range:
        """The part of the domain that people use."""
        low, high, step = self.low, self.high, (self.low == 0) if self.whole else _NEAR
        if math.isinf(low) and math.isinf(high):
            low, high = -_REAL, _REAL
        elif math.isinf(high):
            low, high = low + step, low + _FAR
        elif math.isinf(low):
            low, high = high - _FAR, high - step
        elif not self.whole:
            low, high = low + step * (high - low), high - step * (high - low)
        span = Range(name, -math.inf, math.inf, self.whole)
        return replace(span, low=span.nearest(round(low, 9)), high=span.nearest(round(high, 9)))

    def names(self, name: str) -> list[str]:
        """The names of the numbers that make one value."""
        return [name] if self.shape == "scalar" else [f"{name}_{k}" for k in range(_LENGTH)]

    def value(self, numbers: list[Value]) -> Value | list[Value]:
        if self.shape == "simplex" and (total := sum(numbers)):
            return [x / total for x in numbers]
        return numbers[0] if self.shape == "scalar" else numbers


def _domain(constraint: object) -> Domain | None:
    """From a constraint of PyTorch or NumPyro, if it says enough."""
    kind = type(constraint).__name__.strip("_")
    if kind == "Simplex":
        return Domain(0, 1, shape="simplex")
    if (base := getattr(constraint, "base_constraint", None)) is not None:
        inner, dimensions = _domain(base), getattr(constraint, "event_dim", 0)
        return inner._replace(shape="vector") if inner and dimensions == 1 else None
    ends = {end: getattr(constraint, name, None) for end, name in _ENDS.items()}
    known = {end: value for end, value in ends.items() if isinstance(value, int | float)}
    if kind != "Real" and (not known or getattr(constraint, "event_dim", None)):
        return None
    whole = bool(getattr(constraint, "is_discrete", False))
    return Domain(known.get("low", -math.inf), known.get("high", math.inf), whole)


def _domains(maker: object) -> dict[str, Domain | None]:
    if isinstance(maker, _SCIPY):
        # SciPy has no public name for these. Without it the user is asked for the parameters.
        shapes = maker._shape_info() if hasattr(maker, "_shape_info") else []
        return {s.name: Domain(s.endpoints[0], s.endpoints[1], s.integrality) for s in shapes}
    declared = getattr(maker, "arg_constraints", None)
    declared = declared if isinstance(declared, Mapping) else {}
    found = {name: _domain(constraint) for name, constraint in declared.items()}
    # The ends of an interval are declared to depend on each other, if at all.
    for end in _ENDS.keys() - {name for name, domain in found.items() if domain}:
        found[end] = Domain(whole=getattr(declared.get(end), "_is_discrete", False) is True)
    return found


def _defaults(maker: Callable[..., object]) -> dict[str, object]:
    """Each parameter's default, in order."""
    if isinstance(maker, _SCIPY):
        shapes = parameter_names(maker)[: maker.numargs]
        return dict.fromkeys(shapes, inspect.Parameter.empty)
    parameters = inspect.signature(maker).parameters.values()
    return {
        p.name: p.default for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }


@dataclass(frozen=True)
class DistributionClass:
    """A class with `arg_constraints`, or a SciPy distribution, and the arguments in its text."""

    maker: Callable[..., object]
    text: str
    # The parameters that the hunt supplies.
    supplied: tuple[tuple[str, Domain], ...] = ()

    @staticmethod
    def of(target: Target) -> "DistributionClass | None":
        maker, text = target.thing, ""
        if target.kind == "code" and (reference := Reference.parse(maker)):
            name, text = reference.what.partition("(")[0], reference.what
            maker = reference.load(name, target.base)
        elif target.kind == "built-in" and maker.startswith("scipy."):
            maker, text = vars(stats).get(maker.partition("(")[0].rpartition(".")[2]), maker
        declares = isinstance(maker, type) and hasattr(maker, "arg_constraints")
        if not declares and not isinstance(maker, _SCIPY):
            return None
        # A class that was given as an object is taken as a call with no arguments.
        return DistributionClass(maker, text or "f")

    def _native(self, value: object) -> object:
        """An argument as the class's framework wants it."""
        homes = {framework_of(kind) for kind in getattr(self.maker, "__mro__", ())}
        if "torch" in homes and isinstance(value, float | list):
            return torch.argument(value)
        is_numpyro = isinstance(self.maker, type) and hasattr(self.maker, "tree_flatten")
        return jax.argument(value) if is_numpyro and isinstance(value, list) else value

    def at(self, values: Mapping[str, Value]) -> object:
        call = parse_call(with_values(self.text, values), "the target")
        args, kwargs = call.resolved(build_argument)
        rest = {k: v for k, v in values.items() if k not in placeholders(self.text)}
        for name, domain in self.supplied:
            kwargs[name] = domain.value([rest.pop(each) for each in domain.names(name)])
        kwargs = {name: self._native(value) for name, value in (kwargs | rest).items()}
        return self.maker(*map(self._native, args), **kwargs)

    def _open(self, space: Space) -> dict[str, object]:
        """The defaults of the parameters that are neither written nor varied."""
        call = parse_call(PLACEHOLDER.sub("1", self.text), "the target")
        defaults, domains = _defaults(self.maker), _domains(self.maker)
        given = {*list(defaults)[: len(call.args)], *call.kwargs, *(s.name for s in space.ranges)}
        # Of those that stand for each other, such as probs and logits, one is enough.
        either = [name for name in defaults if defaults[name] is None and name in domains]
        given.update(either if given.intersection(either) else ())
        return {name: default for name, default in defaults.items() if name not in given}

    def is_complete(self, space: Space) -> bool:
        """Whether it can be built from what the user gave."""
        left, domains = self._open(space), _domains(self.maker)
        if any(default is inspect.Parameter.empty for default in left.values()):
            return False
        elements = {each for key in left if (d := domains.get(key)) for each in d.names(key)}
        if any(span.name in elements for span in space.ranges):
            return False
        if not any(default is None and name in domains for name, default in left.items()):
            return True
        try:
            self.at({span.name: ordinary_value(span) for span in space.ranges})
        except Exception:  # It needs one of the parameters whose default is None.
            return False
        return True

    def completed(self, space: Space, name: str) -> tuple["DistributionClass", Space]:
        """With every parameter that is left, and that declares its domain, varied too."""
        left, domains = self._open(space), _domains(self.maker)
        either = [key for key, default in left.items() if default is None and key in domains]
        needed = [key for key, default in left.items() if default is inspect.Parameter.empty]
        needed += [key for key in either if domains[key]][:1] or either[:1]
        if unknown := [key for key in needed if not domains.get(key)]:
            arguments = ", ".join(f"{key}=…" for key in unknown)
            raise DrawcheckError(
                f"{name} does not declare enough to choose {' and '.join(unknown)}. Write a number "
                f"or a list in the target, as in {name.partition('(')[0]}({arguments}), or give a "
                "number's range with --vary. For anything else, hunt from Python a function that "
                "builds the object"
            )
        supplied = {key: domains.get(key) for key in left if key in needed or key not in either}
        family = replace(self, supplied=tuple((k, v) for k, v in supplied.items() if v))
        chosen = {span.name: span for span in family._ranges()}
        known = [*chosen, *_defaults(self.maker), *placeholders(self.text), "loc", "scale"]
        for span in space.ranges:
            if span.name not in known:
                offer = nearest(span.name, known)
                raise DrawcheckError(f"{name} has no parameter {span.name!r}.{offer}")
        return family, Space(tuple((chosen | {s.name: s for s in space.ranges}).values()))

    def defaults(self) -> Space:
        """The ranges of the single numbers that were left at their defaults."""
        left, domains = self._open(Space(())), _domains(self.maker)
        known = [(key, domains.get(key)) for key, default in left.items() if default is not None]
        plain = tuple((key, domain) for key, domain in known if domain and domain.shape == "scalar")
        return Space(tuple(replace(self, supplied=plain)._ranges()))

    def _ranges(self) -> Iterator[Range]:
        has_ends = _ENDS.keys() <= dict(self.supplied).keys()
        is_bounded = _domain(getattr(self.maker, "support", None)) not in (None, Domain())
        for name, domain in self.supplied:
            for span in map(domain.usual, domain.names(name)):
                if name == "loc" and domain == Domain() and is_bounded:
                    span = replace(span, low=-float(_LOGARITHM), high=float(_LOGARITHM))
                # The ends of an interval are kept apart, on either side of 1 and 2.
                if has_ends and name == "low":
                    span = replace(span, high=span.nearest(1))
                yield replace(span, low=span.nearest(2)) if has_ends and name == "high" else span
