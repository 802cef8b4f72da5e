"""Addresses and file names with a date in braces, such as `{YYYYMM}-tripdata.zip`."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass

KEY = "{key}"  # stands for a source's secret
NEXT = "next "  # before a date, it stands for the day or month that follows
BRACES = re.compile(r"\{([^{}]*)\}")
UNIT = re.compile("YYYY|YY|MM|M|DD|D")
DIGITS = {"YYYY": "{4}", "YY": "{2}", "MM": "{2}", "DD": "{2}", "M": "{1,2}", "D": "{1,2}"}
EXAMPLES = "{YYYY-MM-DD}, {YYYYMMDD} or {YYYYMM}"


@dataclass(frozen=True)
class DatePattern:
    """A text that names one file for each period: a day, or a month if it has no day in it.

    A period is given by its first date.
    """

    text: str

    def check(self) -> None:
        """Raise ValueError, with a message for users, unless each period gets its own name."""
        if re.search("[{}]|%Y|YYYY", BRACES.sub("", self.text)):
            raise ValueError(f"Write the date in braces, such as {EXAMPLES}.")
        for found in BRACES.finditer(self.text.replace(KEY, "")):
            if not re.fullmatch(f"({UNIT.pattern}|[-_./])+", _spelling(found[1])):
                raise ValueError(f"One pair of braces holds no date. Write it like {EXAMPLES}.")
        if self._units not in (set(), {"Y", "M"}, {"Y", "M", "D"}):
            raise ValueError(f"The date needs a year and a month, as in {EXAMPLES}.")

    @property
    def _units(self) -> set[str]:
        dates = map(_spelling, BRACES.findall(self.text.replace(KEY, "")))
        return {unit[0] for date in dates for unit in UNIT.findall(date)}

    @property
    def is_dated(self) -> bool:
        return bool(self._units)

    @property
    def is_monthly(self) -> bool:
        return self.is_dated and "D" not in self._units

    def period_of(self, date: dt.date) -> dt.date:
        return date.replace(day=1) if self.is_monthly else date

    def after(self, period: dt.date) -> dt.date:
        return self.period_of(period + dt.timedelta(31 if self.is_monthly else 1))

    def periods(self, first: dt.date, last: dt.date) -> Iterator[dt.date]:
        period = self.period_of(first)
        while period <= last:
            yield period
            period = self.after(period)

    def label(self, period: dt.date) -> str:
        return f"{period:%Y-%m}" if self.is_monthly else period.isoformat()

    def filled(self, period: dt.date, key: str = "") -> str:
        def fill(found: re.Match[str]) -> str:
            if found[0] == KEY:
                return key
            date = self.after(period) if found[1].startswith(NEXT) else period
            numbers = {"Y": date.year, "M": date.month, "D": date.day}

            def written(unit: re.Match[str]) -> str:
                number = numbers[unit[0][0]] % 100 if unit[0] == "YY" else numbers[unit[0][0]]
                return str(number).zfill(len(unit[0]))

            return UNIT.sub(written, _spelling(found[1]))

        return BRACES.sub(fill, self.text)

    def match(self, name: str) -> re.Match[str] | None:
        """Match a file's name, whatever its case. `*` and `?` stand for any characters or one."""
        parts, named = [], set[str]()

        def digits(unit: str, is_own: bool) -> str:
            group = f"?P<{unit[0]}>" if is_own and unit[0] not in named else ""
            named.update(unit[0] if is_own else "")
            return f"({group}[0-9]{DIGITS[unit]})"

        for at, piece in enumerate(BRACES.split(self.text or "*")):
            if at % 2:
                for unit in re.findall(f"{UNIT.pattern}|.", _spelling(piece)):
                    is_own = not piece.startswith(NEXT)
                    parts.append(digits(unit, is_own) if unit in DIGITS else re.escape(unit))
            else:
                parts.append(re.escape(piece).replace(r"\*", ".*?").replace(r"\?", "."))
        return re.fullmatch("".join(parts), name, re.IGNORECASE | re.DOTALL)

    def period_in(self, name: str) -> dt.date | None:
        """The period that a file's name gives, or None if it gives no valid date."""
        parts = found.groupdict() if (found := self.match(name)) else {}
        try:
            year = int(parts["Y"].rjust(3, "0").rjust(4, "2"))
            return dt.date(year, int(parts["M"]), int(parts.get("D", 1)))
        except (KeyError, ValueError):
            return None


def _spelling(braced: str) -> str:
    spelling = braced.removeprefix(NEXT).upper()
    return "YYYY-MM-DD" if spelling == "DATE" else spelling
