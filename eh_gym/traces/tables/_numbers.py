"""Turning a column's cells into numbers, under the one decimal mark that fits them all."""

import re
from collections.abc import Container
from contextlib import suppress

import numpy as np

from ...errors import InputError
from ..common._messages import count, option, quote
from ..common._types import Floats, Ints
from ..notation._cells import NUMBERS, Kind, kind_of, plain
from ..notation._units import Unit, known_unit, split_quantity
from ._find_layout import Layout


class NumberColumn:
    """Collects a column block by block, keeping a reading of it for each mark that still fits.

    A cell that carries its own unit, such as "1.2 W", is converted to `unit`.
    """

    def __init__(
        self, layout: Layout, column: int, decimal: str | None, missing: Container[str] = (), unit: Unit | None = None
    ) -> None:
        self._missing, self._unit = missing, unit
        self._layout, self._name, self._decimal = layout, layout.name(column), decimal
        self._blocks: dict[str, list[Floats]] = {mark: [] for mark in decimal or ".,"}
        self._misfit = self._doubt = self._first_word = ""
        self._words = 0
        self._has_comma = self._has_whole = False

    def add(self, cells: list[str], lines: Ints) -> None:
        import pandas as pd

        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        texts = ["" if text in self._missing else text for text in map(plain, distinct)]
        texts, factors = self._without_units(texts)

        def locate(index: int) -> str:
            return f"line {lines[np.argmax(codes == index)]} has {quote(texts[index])}"

        readings = {}
        for mark in list(self._blocks):
            readings[mark], words, misfit = _parse(texts, mark)
            if misfit is not None:
                del self._blocks[mark], readings[mark]
                self._refuse_if_none_fits(texts[misfit], locate(misfit))
                continue
            self._blocks[mark].append((readings[mark] * factors)[codes])
            found = words
        if found:
            self._words += int(np.isin(codes, found).sum())
            self._first_word = self._first_word or locate(found[0])
        if len(readings) == 2:
            differing = np.flatnonzero((readings["."] != readings[","]) & ~np.isnan(readings["."]))
            self._doubt = self._doubt or (locate(differing[0]) if len(differing) else "")
            self._has_comma |= any("," in text for text in texts)
            self._has_whole |= any(text.isdigit() for text in texts)

    def finish(self, notes: list[str]) -> Floats:
        if self._words:
            notes.append(f"Counted as missing: {count(self._words, 'cell')} of text; {self._first_word}.")
        mark = self._likelier_mark() if len(self._blocks) == 2 and self._doubt else next(iter(self._blocks))
        return np.concatenate(self._blocks[mark])

    def _without_units(self, texts: list[str]) -> tuple[list[str], Floats]:
        """The texts without their units, and the factor that converts each to the column's unit."""
        factors = np.ones(len(texts))
        if self._unit is None or not re.search(r"\d ?[^\W\d_eE]", "\n".join(texts)):
            return texts, factors
        numbers = list(texts)
        for index, text in enumerate(texts):
            number, spelling = split_quantity(text)
            unit = known_unit(spelling)
            if unit is None and spelling.casefold() == self._unit.name.casefold():
                unit = self._unit  # The column's unit settles whether MW means milliwatts.
            if unit and unit.is_like(self._unit) and (unit.measure != "decibel" or unit == self._unit):
                numbers[index] = number
                factors[index] = unit.factor / self._unit.factor
        return numbers, factors

    def _refuse_if_none_fits(self, text: str, place: str) -> None:
        if kind_of(text) is not Kind.NUMBER:
            if self._unit and known_unit(split_quantity(text)[1]):
                raise InputError(
                    f"{place} in {self._name!r}, which cannot be converted to {self._unit.name}. "
                    f"Check {option('unit')} and {option('column')}."
                )
            raise InputError(
                f"{place} in {self._name!r}, which is not a number. Fix it, or check {option('column')}. "
                f"If it stands for no reading, list it in {option('missing')}."
            )
        if not self._blocks and self._decimal:
            raise InputError(f"{place} in {self._name!r}, but {option('decimal')} is {self._decimal!r}")
        if not self._blocks:
            raise InputError(f"{self._name!r} mixes decimal points and commas: {self._misfit} and {place}. Use one.")
        self._misfit = place

    def _likelier_mark(self) -> str:
        """Every number reads like 1,234 or 1.234: look to the other columns, then to custom."""
        cells = {cell for row in self._layout.sample for cell in row}
        fits = [[mark for mark in ".," if NUMBERS[mark].fullmatch(cell)] for cell in cells]
        proven = {marks[0] for marks in fits if len(marks) == 1}
        if len(proven) == 1:
            return proven.pop()
        if not self._has_comma and (self._layout.separator == "," or not self._has_whole):
            return "."
        raise InputError(
            f"{self._doubt} in {self._name!r}, where the mark may set off decimals or thousands. "
            f"Set {option('decimal')} to '.' or ','."
        )


def _parse(texts: list[str], mark: str) -> tuple[Floats, list[int], int | None]:
    """The values, which texts are words and so missing, and the first that is neither."""
    joined = "\n".join(text or "nan" for text in texts)
    if not re.search(rf"[^-+0-9eE{mark}\n]", joined.replace("nan", "")):
        with suppress(ValueError):  # nearly every block is this simple
            return np.array(joined.replace(",", ".").split("\n"), dtype=np.float64), [], None
    fits = NUMBERS[mark].fullmatch
    to_python = str.maketrans({",": None, ".": None, " ": None, "'": None, "’": None} | {mark: "."})
    values: list[float] = []
    words: list[int] = []
    for index, text in enumerate(texts):
        if fits(text):
            values.append(float(text.translate(to_python)))
            continue
        if re.search(r"\d", text) and not text.startswith("#"):
            return np.empty(0), words, index
        values.append(np.nan)
        if text:
            words.append(index)
    return np.array(values, dtype=np.float64), words, None
