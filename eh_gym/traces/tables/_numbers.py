"""Turning a column's cells into numbers, under the one decimal mark that fits them all.

The column is parsed under both a point and a comma. A cell such as "1,5" rules a mark out. If both marks survive and
give different values, as when every number is like "1,234", the rest of the table decides or the user must.
"""

import re
from collections.abc import Container
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..common import Floats, Ints, count, option, quote
from ..notation import NUMBER_PATTERNS, Kind, Unit, kind_of, known_unit, plain, split_quantity
from ._layout import Layout

_LETTER_AFTER_DIGIT = re.compile(r"\d ?[^\W\d_eE]")  # a sign of a unit, as in "40 mW"; an exponent's e is none


class _Parsed(NamedTuple):
    """Texts as read under one decimal mark. If there is a misfit, the other fields are incomplete."""

    values: Floats  # NaN for an empty text or a word
    words: list[int]  # the indices of texts such as "offline", which count as missing
    misfit: int | None  # the index of the first text that is neither a number nor a word


class NumberColumn:
    """Collects a column block by block with `add`, and returns its numbers from `finish`.

    Args:
        decimal: the decimal mark, or None if it is to be found.
        missing: the texts that stand for no reading.
        unit: the column's unit. If it is given, a cell with a unit of its own, such as "1.2 W", is converted to it.
    """

    def __init__(
        self, layout: Layout, column: int, decimal: str | None, missing: Container[str] = (), unit: Unit | None = None
    ) -> None:
        self._layout = layout
        self._name = layout.name(column)
        self._decimal = decimal
        self._missing = missing
        self._unit = unit
        # The values of each block so far, under each decimal mark that still fits.
        self._blocks: dict[str, list[Floats]] = {mark: [] for mark in decimal or ".,"}
        self._word_count = 0
        self._has_comma = False
        self._has_whole_number = False
        # Each of these is empty, or a phrase such as "line 7 has '1,234'".
        self._first_word = ""
        self._first_misfit = ""  # the cell that ruled one mark out
        self._first_ambiguous = ""  # a cell whose value depends on the mark

    def add(self, cells: list[str], line_numbers: Ints) -> None:
        import pandas as pd

        # Each distinct text is parsed once. `text_of_row` has the index of each row's text.
        text_of_row, distinct = pd.factorize(np.array(cells, dtype=object))
        texts = ["" if text in self._missing else text for text in map(plain, distinct)]
        texts, factors = self._without_units(texts)

        def locate(index: int) -> str:
            return f"line {line_numbers[np.argmax(text_of_row == index)]} has {quote(texts[index])}"

        values = {}
        words: list[int] = []
        for mark in list(self._blocks):
            parsed = _parse(texts, mark)
            if parsed.misfit is not None:
                self._rule_out(mark, texts[parsed.misfit], locate(parsed.misfit))
                continue
            self._blocks[mark].append((parsed.values * factors)[text_of_row])
            values[mark] = parsed.values
            words = parsed.words

        if words:
            self._word_count += int(np.isin(text_of_row, words).sum())
            if not self._first_word:
                self._first_word = locate(words[0])
        if len(values) == 2:  # Both marks still fit, so gather what `_likelier_mark` may need.
            differing = np.flatnonzero((values["."] != values[","]) & ~np.isnan(values["."]))
            if len(differing) and not self._first_ambiguous:
                self._first_ambiguous = locate(differing[0])
            self._has_comma |= any("," in text for text in texts)
            self._has_whole_number |= any(text.isdigit() for text in texts)

    def finish(self, notes: list[str]) -> Floats:
        """A number for each row, with NaN for a missing one."""
        if self._word_count:
            notes.append(f"Counted as missing: {count(self._word_count, 'cell')} of text; {self._first_word}.")
        is_ambiguous = len(self._blocks) == 2 and self._first_ambiguous
        mark = self._likelier_mark() if is_ambiguous else next(iter(self._blocks))
        return np.concatenate(self._blocks[mark])

    def _without_units(self, texts: list[str]) -> tuple[list[str], Floats]:
        """The texts without those units that can be converted, and the factor from each to the column's unit."""
        factors = np.ones(len(texts))
        if self._unit is None or not _LETTER_AFTER_DIGIT.search("\n".join(texts)):
            return texts, factors
        numbers = list(texts)
        for index, text in enumerate(texts):
            number, spelling = split_quantity(text)
            unit = known_unit(spelling)
            if unit is None and spelling.casefold() == self._unit.name.casefold():
                unit = self._unit  # The column's unit settles whether MW means milliwatts.
            if unit is None or not unit.is_like(self._unit):
                continue
            if unit.measure == "decibel" and unit != self._unit:  # No factor converts dBW to dBm.
                continue
            numbers[index] = number
            factors[index] = unit.factor / self._unit.factor
        return numbers, factors

    def _rule_out(self, mark: str, text: str, place: str) -> None:
        """Drop a decimal mark that a text does not fit. Refuse the column if no mark can fit it."""
        del self._blocks[mark]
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
        if self._decimal:
            raise InputError(f"{place} in {self._name!r}, but {option('decimal')} is {self._decimal!r}")
        if not self._blocks:
            raise InputError(
                f"{self._name!r} mixes decimal points and commas: {self._first_misfit} and {place}. Use one."
            )
        self._first_misfit = place

    def _likelier_mark(self) -> str:
        """The decimal mark of a column that fits both: the one that other columns prove, or else the customary one."""
        proven = set()
        for cell in {cell for row in self._layout.sample for cell in row}:
            fitting = [mark for mark, pattern in NUMBER_PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                proven.add(fitting[0])
        if len(proven) == 1:
            return proven.pop()
        # Beside a whole number such as 987, the point in 1.234 may group thousands, but hardly in a file of commas.
        may_group_thousands = self._has_whole_number and self._layout.separator != ","
        if not self._has_comma and not may_group_thousands:
            return "."
        raise InputError(
            f"{self._first_ambiguous} in {self._name!r}, where the mark may set off decimals or thousands. "
            f"Set {option('decimal')} to '.' or ','."
        )


def _parse(texts: list[str], decimal_mark: str) -> _Parsed:
    # Nearly every block has only simple numbers, which NumPy converts all at once.
    joined = "\n".join(text or "nan" for text in texts)
    if not re.search(rf"[^-+0-9eE{decimal_mark}\n]", joined.replace("nan", "")):
        with suppress(ValueError):
            return _Parsed(np.array(joined.replace(",", ".").split("\n"), dtype=np.float64), [], None)

    pattern = NUMBER_PATTERNS[decimal_mark]
    to_python_notation = str.maketrans(dict.fromkeys(",. '’") | {decimal_mark: "."})  # It drops marks of thousands.
    values = np.full(len(texts), np.nan)
    words: list[int] = []
    for index, text in enumerate(texts):
        if pattern.fullmatch(text):
            values[index] = float(text.translate(to_python_notation))
        elif re.search(r"\d", text) and not text.startswith("#"):  # A spreadsheet's #DIV/0! is a word.
            return _Parsed(values, words, misfit=index)
        elif text:
            words.append(index)
    return _Parsed(values, words, None)
