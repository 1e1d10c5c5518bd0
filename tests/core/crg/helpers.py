"""Ways to steer CRG and to watch it."""

from treecrg.core.crg.parameters import TUNED


def tune(monkeypatch, **values):
    for name, value in values.items():
        assert name in vars(TUNED)
        monkeypatch.setitem(vars(TUNED), name, value)


def counting(monkeypatch, owner, name):
    """The answers of a method, as it gives them."""
    answers, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: answers.append(method(*given)) or answers[-1])
    return answers
