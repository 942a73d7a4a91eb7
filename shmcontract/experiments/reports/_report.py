"""What all results share: where they come from, saving and plotting."""

from __future__ import annotations

import os
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

from shmcontract.cost._text import _aligned
from shmcontract.experiments.reports import _plots, _storage
from shmcontract.experiments.reports._environment import environment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict = Literal["refuted", "undecided", "holds"]  # the worst first


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(ABC):
    """A report's fields are its file format: scalars, and tuples of rows that hold scalars."""

    _kind: ClassVar[str]
    _version: ClassVar[int] = 1  # Raise it with each new field, and mark that field with `since`.
    _plot_module: ClassVar[str]

    title: str
    seed: int | None
    environment: dict[str, str] = field(default_factory=environment)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.json`` or ``.csv`` file, whole or not at all. `load_report` reads either back."""
        _storage.write(self, Path(path))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the report, and write it to a ``.png``, ``.pdf`` or ``.svg`` file if one is given.

        Needs matplotlib, the ``plot`` extra. Returns the figure, for further changes.
        """
        target = None if path is None else Path(path)
        with _plots.paper_figure(target) as figure:
            import_module(self._plot_module).draw(figure, self)
        return figure

    @abstractmethod
    def __str__(self) -> str: ...

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.title}>"


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(line.rstrip() for line in _aligned([tuple(header), *map(tuple, rows)]))


def notes(*sentences: str) -> str:
    return "\n".join(textwrap.fill(sentence, 100) for sentence in sentences if sentence)


def sections(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)
