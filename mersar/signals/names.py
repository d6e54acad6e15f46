"""What the name of a column says about it, and how a name that the user gives is found."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeGuard

from mersar._errors import InputError

BUS_RANGE = re.compile(r" ?[\[<](\d{1,4})(?::|\.\.)(\d{1,4})[\]>]$")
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
    r"|cfg|config|ctrl"
)
_DATA = re.compile(r"adc|dac|sampled?|codes?|[trw]?data|word|sig(?:nal)?|value|result")
_PORT = re.compile(r"[adv]?(?:in|out)(?:p|put)?")
_STROBE = re.compile(r"t?valid|t?ready|vld|d?rdy|dv|en|enable|strobe|stb|done|eoc|busy|n?cs[nb]?")
_ELAPSED = re.compile(r"elapsed|(?:up)?time|timestamp|ticks?|secs?|seconds?|millis|micros|nanos")
_UNIT_IN_NAME = re.compile(
    r"[(\[]\s*([^()\[\]]+?)\s*[)\]]$|(?:^in | in |[_/ ])((?:(?:milli|micro|nano)[ _])?[^\s_/]+)$"
    r"|(?:time|stamp|elapsed|,)([munp]s(?:ec)?)$",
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


def unit_in(name: str) -> str:
    """The part of a name that may be its unit: "ms" of "time (ms)". Without one, the whole name."""
    match = _UNIT_IN_NAME.search(name.replace("\uff08", "(").replace("\uff09", ")"))
    unit = match[1] or match[2] or match[3] if match else name
    return re.split(r"[\W_]", name)[0] if unit.lower() == "elapsed" else unit


def names_a_unit(name: str) -> bool:
    """Whether the name of a time column goes on with what may be a unit, as "time_cycles" does."""
    after = _AFTER_TIME.fullmatch(name.lower())
    words = re.findall(r"[^\W_]+", after[1]) if after else []
    return name.endswith((")", "]")) or not all(map(_NO_UNIT.fullmatch, words))


def axis_named(name: str) -> str:
    """What a heading says for sure: "time", "index" or nothing."""
    return "index" if _INDEX.fullmatch(name.lower()) else "time" if _TIME.fullmatch(name.lower()) else ""


def is_axis(name: str) -> bool:
    """Whether a heading is one that a time or index column might have."""
    return bool(axis_named(name) or _MAYBE_TIME.fullmatch(name.lower()) or seconds_in(name))


def is_signal(name: str) -> bool:
    return _SIGNAL.fullmatch(name.lower()) is not None


def words_in(name: str) -> list[str]:
    """Those of the last part of a name: "top/adcWord[11:0]" has "adc" and "word"."""
    leaf = re.split(r"[./|]", BUS_RANGE.sub("", name))[-1]
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", leaf).lower())


def is_elapsed(name: str) -> bool:
    return any(map(_ELAPSED.fullmatch, words_in(name)))


def is_strobe(name: str) -> bool:
    return any(map(_STROBE.fullmatch, words_in(name)))


def is_control(name: str) -> bool:
    """The last telling word counts: "data_valid" is a control, and "sync_data" is not."""
    telling = [word for word in words_in(name) if _CONTROL.fullmatch(word) or _DATA.fullmatch(word)]
    return bool(telling and _CONTROL.fullmatch(telling[-1]))


def may_be_setting(name: str) -> bool:
    """Whether a bus that seldom changes may be a setting: "cfg_data" and "gain" may, and "data" may not."""
    return any(map(_CONTROL.fullmatch, words_in(name))) or not any(map(_DATA.fullmatch, words_in(name)))


def is_data(name: str) -> bool:
    found = any(_DATA.fullmatch(word) or _PORT.fullmatch(word) for word in words_in(name))
    return found and not is_control(name)


def is_adc(name: str) -> bool:
    """Whether it names a converter's output, as "adc_raw" does and "adc_temp" does not."""
    words = words_in(name)
    is_plain = all(_DATA.fullmatch(w) or _PORT.fullmatch(w) or w in ("raw", "counts", "ch") for w in words)
    return ("adc" in words and is_plain) or words in (["code"], ["codes"])


def bus_width(name: str) -> int | None:
    match = BUS_RANGE.search(name)
    return abs(int(match[1]) - int(match[2])) + 1 if match else None


def is_name(wanted: str | int | None) -> TypeGuard[str]:
    """Whether a key gives a name, and not a position."""
    return isinstance(wanted, str) and not wanted.isdecimal()


def find(names: Sequence[str], wanted: str | int) -> int | None:
    """The index of a name, or else of a position counted from 1.

    Case and a unit may be left out. So may a bus's range and the scopes above it, if one name is then meant.
    """
    text = str(wanted)
    for simplify in (str, str.casefold, lambda name: name.casefold().split(" (")[0].split(" [")[0]):
        for index, name in enumerate(names):
            if simplify(name) in (text, text.casefold()):
                return index
    if text.isdecimal():
        return int(text) - 1 if len(text) < 9 and 1 <= int(text) <= len(names) else None
    matches = _shortened(names, text)
    return matches[0] if len(matches) == 1 else None


def _shortened(names: Sequence[str], text: str) -> list[int]:
    """The names that end in this one, and of those the ones with fewest scopes."""

    def parts(name: str) -> list[str]:
        node = re.sub(r"^vt?\((.*)\)$|^v (\S+);.*", r"\1\2", BUS_RANGE.sub("", name).casefold())
        return re.findall(r'[^./|:"]+', node)

    def span(name: str) -> object:
        return (match := BUS_RANGE.search(name)) and match.groups()

    wanted = parts(text)
    levels = {
        index: len(have)
        for index, name in enumerate(names)
        if (have := parts(name))[-len(wanted) :] == wanted
        and (span(name) == span(text) or not (span(name) and span(text)))
    }
    fewest = min(levels.values(), default=0)
    return [index for index, count in levels.items() if count == fewest]


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:16]) + (f" and {len(names) - 16} more" if len(names) > 16 else "")


def index_of(name: object, channels: Sequence[str], wanted: str | int, key: str = "channel") -> int:
    """Like `find`, but a name that is not found is refused."""
    if (index := find(channels, wanted)) is not None:
        return index
    if len(several := [channels[index] for index in _shortened(channels, str(wanted))]) > 1:
        raise InputError(
            f"{name} has more than one {wanted!r}. Set signal.{key} to one of {listed(several)}."
        )
    raise InputError(
        f"{name} has no channel {wanted!r}. Set signal.{key} to one of {listed(channels)},"
        f" or to a position from 1 to {len(channels)}."
    )
