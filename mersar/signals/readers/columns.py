"""Telling the time and index columns of a table from its signals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.capture import BUS_RANGE, find, listed

_TIME_WORD = (
    r"(?:(?:rel(?:ative)?|elapsed|abs(?:olute)?|sim|sample)[ _.]*)?"
    r"(?:time(?:[ _]?stamps?)?|date[ _]?time|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間)"
)
_TIME = re.compile(rf"{_TIME_WORD}(?:[munp]s(?:ec)?)?(?![a-z]).*|x-axis|x_value")
# Any other word after "time" may be its unit.
_AFTER_TIME = re.compile(rf"(?:{_TIME_WORD}|t)(?![a-z])(.*)")
_NO_UNIT = re.compile(
    r"\d+|[a-z]|ch\d*|channel|stamps?|axis|values?|vec(?:tor)?|rel(?:ative)?|abs(?:olute)?|elapsed|offset"
    r"|since|from|start|trigger|utc|unix|epoch|sim|data|points?"
)
_MAYBE_TIME = re.compile(r"t|ts|x|times|.*[ _]x|t[ _]?[(\[_/].*|x ?[(\[].*|.*[ _]time")
_INDEX = re.compile(
    r"index|idx|sequence|unnamed: ?0(?:\.\d)?|sample[ _]?(?:index|number|no\.?|#|in buffer|in window)"
)
_SIGNAL = re.compile(
    r"(?:ch(?:an(?:nel)?)?|c|ai|in|math|ref)[ _.]?(?:\d+|[a-h](?![a-z])).*|[vi](?:[(_].*|in|out|\d*)|q|y"
    r"|(?:volt|ampl|value|signal|code|adc|data|current|ramp).*|.*(?:[(\[]| in )[munk]?[va][)\]]?"
)
_CONTROL = re.compile(
    r"\w*clk|clock|[ans]?(?:rst|reset)[nb]?|t?(?:valid|ready)|vld|d?rdy|en|enable|strobe|stb|busy|done"
    r"|trig(?:ger)?|sync|cnt|counter|idx|index|seq|addr(?:ess)?|ptr|state|status|flags?|sel|packet|marker"
)
_DATA = re.compile(r"adc|dac|sampled?|codes?|[trw]?data|word|sig(?:nal)?|value|result")
_PORT = re.compile(r"[adv]?(?:in|out)(?:p|put)?")
_UNIT_IN_NAME = re.compile(
    r"[(\[]\s*([^()\[\]]+?)\s*[)\]]$|(?:^in | in |[_/ ])((?:(?:milli|micro|nano)[ _])?[^\s_/]+)$"
    r"|(?:time|stamp|,)([munp]s(?:ec)?)$",
    re.I,
)
_SECONDS = re.compile(
    r"(|[munpf]|(?:milli|mi[ck]ro|nano|pico)[ _-]?|[^\x00-\x7f]{1,2})(?:s|secs?|seconde?s?|sekunden?)"
)
_OTHER_SCRIPTS = {
    "\u0441": "s", "сек": "s", "мс": "ms", "мкс": "us", "нс": "ns", "秒": "s", "毫秒": "ms", "微秒": "us",
}  # fmt: skip
_EXPONENTS = {"": 0, "m": 3, "milli": 3, "n": 9, "nano": 9, "p": 12, "pico": 12, "f": 15}


def seconds_in(unit: str) -> Fraction | None:
    """The length of a unit of time. Any prefix outside ASCII is the micro sign of some code page."""
    unit = unit.strip("()[] ").lower()
    if match := _SECONDS.fullmatch(_OTHER_SCRIPTS.get(unit, unit)):
        return Fraction(1, 10 ** _EXPONENTS.get(match[1].rstrip(" _-"), 6))
    if re.fullmatch(r"min(?:ute)?s?", unit):
        return Fraction(60)
    return Fraction(3600) if re.fullmatch(r"h|hours?", unit) else None


def names_axis(name: str) -> bool:
    """Whether a heading is one that a time or index column might have."""
    name = name.lower()
    return any(p.fullmatch(name) for p in (_TIME, _MAYBE_TIME, _INDEX)) or seconds_in(name) is not None


def names_stamp(name: str) -> bool:
    """Whether a heading says for sure that its column holds times or sample numbers."""
    return name in ("t", "ts") or any(pattern.fullmatch(name.lower()) for pattern in (_TIME, _INDEX))


def names_signal(name: str) -> bool:
    return _SIGNAL.fullmatch(name.lower()) is not None


def _words(name: str) -> list[str]:
    """Those of the last part of a name: "top/adcWord[11:0]" has "adc" and "word"."""
    leaf = re.split(r"[./|]", BUS_RANGE.sub("", name))[-1]
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", leaf).lower())


def names_control(name: str) -> bool:
    """The last telling word counts: "data_valid" is a control, and "sync_data" is not."""
    telling = [word for word in _words(name) if _CONTROL.fullmatch(word) or _DATA.fullmatch(word)]
    return bool(telling and _CONTROL.fullmatch(telling[-1]))


def names_data(name: str) -> bool:
    return any(_DATA.fullmatch(w) or _PORT.fullmatch(w) for w in _words(name)) and not names_control(name)


@dataclass
class Column:
    position: int
    """Among all the columns of the file, from 0."""
    name: str
    """Empty if the file gives none."""
    head: Floats
    """Its first values."""
    unit: str = ""
    role: str = "signal"
    """Or "time", "index", "arrival" for a host's stamps, or "other" for one that is of no use."""
    radix: int = 10
    whole_seconds: "Column | None" = None
    """Where this column holds only the part of a time that is less than a second."""
    bits: "list[Column]" = field(default_factory=list)
    """Where this is a word that other columns hold a bit each of, from the highest."""
    doubt: str = ""
    """What is unsure about those bits."""
    lowest_bit: int | None = None
    """Where this is a part of a bus."""
    heading: str = ""
    """The name that stands right above it, where `name` is from elsewhere."""
    of_day: bool = False
    """Whether it holds times of day."""
    written_as_real: bool = False
    """Whether its cells have a decimal mark, an exponent or a unit."""

    @property
    def label(self) -> str:
        return f'column "{self.name}"' if self.name else f"column {self.position + 1}"

    @property
    def stated_unit(self) -> str:
        match = _UNIT_IN_NAME.search(self.name.replace("\uff08", "(").replace("\uff09", ")"))
        return self.unit or (match[1] or match[2] or match[3] if match else self.name)

    @property
    def seconds(self) -> Fraction | None:
        """The unit of a time column: seconds, unless it states another."""
        known = seconds_in(self.stated_unit)
        epoch_ticks = len(self.head) and self.head[0] > 1e11  # milliseconds since 1970, or something finer
        after = _AFTER_TIME.fullmatch(self.name.lower())
        other_word = after and not all(map(_NO_UNIT.fullmatch, re.findall(r"[^\W_]+", after[1])))
        unknown = self.unit or self.name.endswith((")", "]")) or other_word or epoch_ticks
        return known or (None if unknown else Fraction(1))

    def describe(self) -> str:
        if self.role == "arrival":
            return f"at the stated rate and not by the arrival times in {self.label}"
        assumed = self.role == "time" and self.seconds and not seconds_in(self.stated_unit)
        return f"{self.role} in {self.label}" + (" taken as seconds" if assumed else "")

    def is_measured(self) -> bool:
        """By its name, its unit or its notation, whatever its values. "adc_cs" and "i_start" are lines."""
        line = re.fullmatch(r"(?:adc|data|code|signal|i)_(.*)", self.name.lower())
        named = names_signal(self.name) and (not line or names_data(line[1]))
        with_unit = self.unit or re.search(r"[(\[][^\d()\[\]]+[)\]]$", self.name)
        return bool(named or with_unit or self.written_as_real) and not names_control(self.name)

    def rises(self) -> bool:
        """Allows for the repeats of rounded times, and for the odd restart."""
        steps = np.diff(self.head[np.isfinite(self.head)])
        up, down = int((steps > 0).sum()), int((steps < 0).sum())
        if not up or (down and (up < 8 * down or abs(steps.min()) < 4 * np.median(steps))):
            return False
        return up >= 0.8 * len(steps) or (up >= 4 and _even(np.diff(np.flatnonzero(steps > 0))))

    def falls(self) -> bool:
        return replace(self, head=-self.head).rises()

    def falls_evenly(self) -> bool:
        steps = np.diff(self.head[np.isfinite(self.head)])
        return bool(len(steps) >= 8 and steps[0] < 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0))

    def wraps(self) -> bool:
        return bool((self.head % 1 == 0).all() and (np.diff(self.head) < 0).any() and self.head.min() == 0)

    def counts(self) -> bool:
        values = self.head[np.isfinite(self.head)]
        return bool(len(values) > 1 and (values % 1 == 0).all() and np.median(np.diff(values)) == 1)


def _even(runs: Floats) -> bool:
    """Rounding repeats each time about as often as the one before, or ten times as often a decade on."""
    return bool(np.mean(np.abs(np.diff(runs)) <= 1) >= 0.9)


def assign_roles(
    file: object, columns: Sequence[Column], time_column: str | int, channel: str | int | None
) -> list[str]:
    """Mark the time and index columns, and return a warning for each that rests on a guess."""
    guessed, second_axes = [], []
    if time_column not in ("auto", "none"):
        width = columns[-1].position + 1
        names = [next((c.name for c in columns if c.position == p), "") for p in range(width)]
        chosen = [column for column in columns if column.position == find(names, time_column)]
        if not chosen:
            raise InputError(
                f"{file} has no column {time_column!r} of numbers. Set signal.time_column to one of"
                f' {listed([c.name or str(c.position + 1) for c in columns])}, or to "none".'
            )
        chosen[0].role = "time"
    paired = _has_axis_for_each(columns)
    for order, column in enumerate(columns):
        if column.role == "signal" and time_column != "none":
            if paired and order:
                column.role = "signal" if order % 2 else columns[0].role
                continue
            column.role = _role(column, columns[:order], last=order == len(columns) - 1)
            if column.role == "time" and not column.name and column.wraps():
                column.role = (
                    "index"
                    if any(other.of_day or other.head[0] > 1e9 for other in columns[order + 1 :])
                    else "time"
                )
            if paired and not (column.rises() or names_stamp(column.name)):
                column.role = "other"  # a sweep that falls, or starts again, says nothing of time
            elif paired and column.role == "signal":
                column.role = "index"
            if column.role == "time" and time_column != "auto":
                column.role = "index"
            elif (
                column.role == "index" and column.name and not column.counts() and not names_axis(column.name)
            ):
                guessed.append(column)
            elif channel is None and _is_second_axis_by_its_values(column, columns[:order]):
                second_axes.append(order)
    signals = [column.name.removesuffix(" Y") for column in columns if column.role == "signal"]
    if isinstance(channel, str) and not channel.isdecimal() and find(signals, channel) is None:
        axes = [column for column in columns if column.role != "signal" and not column.of_day]
        if (at := find([axis.name for axis in axes], channel)) is not None:
            axes[at].role = "signal"
    return [
        f"{file}: {column.label} only rises, so it was taken for an axis and not for a signal."
        " Name it in signal.time_column if it holds seconds, or in signal.channel if it is the signal."
        for column in guessed
        if column.role != "signal"
    ] + [_passed_over(file, columns[order], order) for order in second_axes]


def _is_second_axis_by_its_values(column: Column, before: Sequence[Column]) -> bool:
    """A table has one axis for sure. A further rising column may be a ramp, unless its name tells."""
    if column.role not in ("time", "index") or not before or any(c.role == "signal" for c in before):
        return False
    told = names_axis(column.name) or names_control(column.name) or seconds_in(column.stated_unit)
    numbering = re.match(r"(?:n|no|nr|i|k|#|num|number|count|row|frame)$|sample", column.name.lower())
    repeated = any(np.array_equal(other.head, column.head) for other in before if other.role == "time")
    return not (told or numbering or repeated or column.head[0] > 1e9)


def _passed_over(file: object, column: Column, order: int) -> str:
    by_place = f'signal.time_column = "none" and signal.channel = {order + 1}'
    remedy = f'signal.channel = "{column.name}"' if column.name and not column.name.isdecimal() else by_place
    axis = "the time" if column.role == "time" else "an index"
    return (
        f"{file}: {column.label} rises, so it was taken for {axis} and not for a signal. If it is the signal,"
        f" set {remedy}. If not, name the signal in signal.channel."
    )


def _has_axis_for_each(columns: Sequence[Column]) -> bool:
    """Whether every other column is the same sweep, which may run either way or start again."""
    if len(columns) < 4 or len(columns) % 2 or len(head := columns[0].head) < 3:
        return False
    if not all(c.name == columns[0].name and np.array_equal(c.head, head) for c in columns[2::2]):
        return False
    steps = np.diff(head)
    swept = np.median(steps) != 0 and np.mean(np.isclose(steps, np.median(steps), 1e-3, 0)) >= 0.75
    return bool(swept) or columns[0].rises()


def mark_arrivals(columns: Sequence[Column], rate: Fraction | None) -> None:
    """Stamps in bursts, or uneven ones beside a stated rate, say only when a host got each sample."""
    numbered = any(column.role == "index" for column in columns)
    for column in columns:
        head = column.head[np.isfinite(column.head)]
        if column.role != "time" or column.whole_seconds or len(head) < 4:
            continue
        steps, span = np.diff(head), head[-1] - head[0]
        usual = np.median(steps)
        of_a_host = column.of_day or head[0] > 1e9 or re.search(r"stamp|host|arriv", column.name, re.I)
        if rate is None:
            pauses = np.sum(steps > 10 * usual)
            bursts = 0 < usual < 0.2 * span / len(steps) and pauses >= max(4, len(steps) / 200)
            if of_a_host and (bursts or _shares_stamps(steps)):
                column.role = "arrival"
            continue
        strays = np.abs(steps - usual * np.maximum(np.round(steps / (usual or 1)), 1))
        if usual > 0 and np.mean(strays[steps >= 0] > 1e-3 * usual) < 0.02:
            continue  # an instrument's own clock, with gaps or without
        units = [column.seconds] if column.seconds else [Fraction(1, 1000**power) for power in range(1, 4)]
        fitting = [unit for unit in units if abs(span * unit * rate / len(steps) - 1) < 0.05 + 2 / len(steps)]
        # Under any other name they must scatter about the stated step. A simulator opens with tiny steps.
        scattered = np.mean(np.abs(steps - span / len(steps)) > 0.2 * span / len(steps)) > 0.2
        close = fitting and abs(span * fitting[0] * rate / len(steps) - 1) < 0.02 + 2 / len(steps)
        simulated = steps[:2].min() > 0 and steps[:2].max() < 0.2 * usual
        batched = np.mean(steps == 0) > 0.1
        if (
            (fitting or numbered or batched)
            if of_a_host
            else (len(steps) >= 16 and scattered and close and not simulated)
        ):
            column.role = "arrival"
            if fitting and not column.seconds:
                column.unit = {10**3: "ms", 10**6: "us", 10**9: "ns"}[fitting[0].denominator]


def _shares_stamps(steps: Floats) -> bool:
    """Rounded times repeat too, but then move on by one in their last digit, or by a minute."""
    jumps = steps[steps > 0]
    if len(jumps) < 4 or np.mean(steps == 0) < 0.4:
        return False
    jump = np.median(jumps)
    return not np.isclose(jump, [10 ** np.round(np.log10(jump)), 60], rtol=0.01, atol=0).any()


def signals_of(file: object, columns: Sequence[Column]) -> list[Column]:
    signals = [column for column in columns if column.role == "signal"]
    if not signals:
        raise InputError(
            f"{file} holds only times or sample numbers, in {columns[0].label}."
            ' If that is the signal, set signal.time_column = "none".'
        )
    return signals


def _role(column: Column, before: Sequence[Column], *, last: bool) -> str:
    name, unit = column.name.lower(), column.unit.lower()
    if _INDEX.fullmatch(name) or unit == "sequence":
        return "index"
    if _TIME.fullmatch(name):
        return "time"
    if not (name or before or last) and column.falls_evenly():
        return "time"
    if name == "trigger" and before and before[-1].name.lower() == "sample in window":
        return "other"  # a logic analyser's mark on one row
    roles = {other.role for other in before}
    if not (column.rises() or (names_axis(name) and "time" not in roles and column.falls())):
        return "signal"
    if last and not before:
        timed = column.name in ("t", "ts", "times") or (names_axis(name) and seconds_in(column.stated_unit))
        return "time" if timed else "signal"
    if seconds_in(column.stated_unit):
        return "time"
    if _SIGNAL.fullmatch(name) or re.fullmatch(r"[munk]?[va]|volts?", unit):
        return "signal"
    if last and "signal" not in roles:
        return "signal"
    if _MAYBE_TIME.fullmatch(name):
        return "index" if name == "x" and column.counts() else "time"
    if any(other.role == "time" and np.array_equal(other.head, column.head) for other in before):
        return "time"
    if last or "signal" in roles:
        return "signal"
    of_data = names_data(re.sub("(?i)sample", "", column.name))  # "sample_no" may well count them
    if of_data and BUS_RANGE.search(name):
        return "signal"
    if column.counts():
        return "index"
    if "index" in roles and (of_data or re.search(r"(?<![a-z])ch(?:an(?:nel)?)?[ _]?\d", name)):
        return "signal"
    if "time" in roles:
        return "signal"
    return "index" if name and not name.isdecimal() else "time"


def join_split_times(columns: Sequence[Column]) -> None:
    """Mark a time that is kept in two columns: whole seconds, and then a part that rolls over."""
    for whole, part in pairwise(columns):
        unit, whole_unit = (seconds_in(c.stated_unit.rpartition(".")[2]) for c in (part, whole))
        if not unit or unit >= 1 or whole_unit != 1:
            continue
        known = np.isfinite(whole.head) & np.isfinite(part.head)
        seconds, fractions = whole.head[known], part.head[known] * float(unit)
        if len(seconds) < 2 or (seconds % 1).any() or fractions.min() < 0 or fractions.max() >= 1:
            continue
        if (np.diff(fractions) < 0).any() or not np.diff(seconds).any():
            whole.role, part.role, part.whole_seconds = "other", "time", whole
            part.unit = part.stated_unit.rpartition(".")[2]


def axis_of(columns: Sequence[Column], signal: Column) -> Column | None:
    """The nearest time column to the left, since some exports give each signal its own."""
    for role in ("time", "index", "arrival"):
        axes = [column for column in columns if column.role == role]
        axes = [axis for axis in axes if not BUS_RANGE.search(axis.name)] or axes  # a probe counts as it will
        if axes:
            return next((axis for axis in reversed(axes) if axis.position < signal.position), axes[0])
    return None
