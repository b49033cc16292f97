"""A model as it was when it was compiled. Results read from that, whatever becomes of the model itself."""

from __future__ import annotations

from typing import TypeVar, cast

from gridform.dsl.errors import ModelError
from gridform.dsl.language import checks
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.dependencies import repointed, used_in
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.model import SymbolicModel
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.registry import every, known_to, require_whole, successor_in
from gridform.dsl.language.symbols import NamedExpression

AnyModel = TypeVar("AnyModel", bound=SymbolicModel)
Part = TypeVar("Part", bound=Node)


def snapshot_of(model: AnyModel) -> AnyModel:
    if model._origin is not None:
        return model
    require_whole(model)
    snapshot = model.copy()
    snapshot._origin = model
    return snapshot


def without_objective(snapshot: AnyModel) -> AnyModel:
    """Another snapshot of the same model, to be given an objective for one solve."""
    twin = snapshot.copy()
    twin._origin, twin._objective = snapshot._origin, None
    return twin


def origin_of(model: AnyModel) -> AnyModel:
    """The user's own model, as it is now."""
    return cast(AnyModel, model._origin or model)


def contents_of(model: SymbolicModel) -> set[Declaration | None]:
    """Equal for a model and its snapshot until the model changes."""
    parts = {model._objective, *(part for part in model._declarations.values() if not isinstance(part, Follower))}
    return parts | {follower._objective for follower in every(model, Follower)}


def has_changed_since(snapshot: SymbolicModel) -> bool:
    model = origin_of(snapshot)
    before, after = (
        [(one.name, {*one._variables, *one._duals}) for one in every(each, Follower)] for each in (snapshot, model)
    )
    return before != after or contents_of(snapshot) != contents_of(model)


def named_in(snapshot: SymbolicModel, name: str) -> Declaration:
    """What the name meant then, or else what it means now."""
    model = origin_of(snapshot)
    return cast(Declaration, snapshot[name] if name in snapshot or name not in model else model[name])


def as_of(snapshot: SymbolicModel, part: Part) -> Part:
    """A declaration or formula in the snapshot's terms. A formula may be newer than it, but not what it is made of."""
    model = origin_of(snapshot)
    used = used_in([part], known_to(snapshot))
    for each in used:
        if snapshot._holds(each):
            continue
        if each in snapshot._retired or not (each in model._retired or model._holds(each)):
            checks.require_own(snapshot, each)
        if not isinstance(each, NamedExpression):
            earlier = f", or read the earlier one by its name, {each.name!r}" * (each.name in snapshot)
            raise ModelError(f"{each.name!r} was declared after this solve. Solve the model again{earlier}.")
    if any(each in snapshot._retired for each in used):
        return repointed(part, lambda old: successor_in(snapshot, old))
    return part
