"""The backends of a run, with the user's options and environment."""

import attrs

from treecrg.backends import Adapter, load
from treecrg.backends.protocol import Backends
from treecrg.errors import InputError
from treecrg.run.settings import Settings

ROLES = tuple(attrs.fields_dict(Backends))


def backend_of(settings: Settings, role: str | None = None) -> Adapter:
    """That of a role, or else the one that solves whole models. The options are that one's."""
    name = settings.backend if role is None else settings.backend_for(role)
    options = settings.options if name == settings.backend else None
    return load(name, options, settings.environment if name == "gurobi" else None)


@attrs.frozen
class Roles:
    whole: Adapter
    backends: Backends
    notes: tuple[str, ...]


def load_roles(settings: Settings) -> Roles:
    whole = backend_of(settings)
    loaded = {whole.name: whole}
    for role in ROLES:
        if settings.backend_for(role) not in loaded:
            loaded[settings.backend_for(role)] = backend_of(settings, role)
    if settings.environment is not None and "gurobi" not in loaded:
        raise InputError(f"an environment needs backend='gurobi', and the backend is {whole.name!r}")
    notes = [note for backend in loaded.values() for note in backend.notes()]
    if settings.environment is not None and settings.method != "monolithic":
        notes.append("a Gurobi environment serves one solve at a time, so nothing is solved side by side")
    if settings.environment is not None and settings.scheduler is not None:
        notes.append("the cluster's workers open Gurobi environments of their own, as yours cannot be sent")
    if settings.options and len(loaded) > 1:
        notes.append(f"the options are {whole.name}'s, and do not reach the other backends")
    backends = Backends(**{role: loaded[settings.backend_for(role)] for role in ROLES})
    return Roles(whole, backends, tuple(notes))
