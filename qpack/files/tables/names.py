"""What columns' names say: which belong together, what they hold, and whose they are."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

_UNIT = re.compile(r"[\[(](?!\s*(?:[xyzw]|\d{1,2})\s*[\])])[^\])]*[\])]", re.I)  # [m], but not [x]
#: Words end at separators, and where the case changes.
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[^\W_A-Z]+")
_AXIS = re.compile(r"[xyzw]|(?:real|scalar|[ijkr])(?![a-z])", re.I)
_DIGIT = re.compile(r"(?<!\d)\d(?!\d)")
_ELEMENT = re.compile(r"(\d)\W{0,2}_?(\d)\W?$")
_ALIASES = {"i": "x", "j": "y", "k": "z", "r": "w", "real": "w", "scalar": "w"}
_LONGEST = 200  # of a name that may be a component's


class Kind(NamedTuple):
    """The words that mark a kind of track. The rest of a column's name says whose it is."""

    words: str
    #: Those that count even with no break beside them, as in "headrot".
    joined: str
    #: Each counts only where no word does, as it may also be a side or a name.
    letters: str


POSITION = Kind("positions?|translations?|location|pos|trans|loc", "position|translation|pos", "pt")
ROTATION = Kind(
    "quaternions?|rotations?|orientations?|attitude|quat|rot|orient|ori",
    "quaternion|rotation|orientation|quat|rot",
    "qr",
)
ANGLES = Kind(f"{ROTATION.words}|euler|eulers|angles?|rotvec", f"euler|{ROTATION.joined}", "r")


class Group(NamedTuple):
    """Columns whose names differ only in a component. ``stem`` is the rest, as it was written."""

    stem: str
    columns: list[int]


def bare_name(name: str) -> str:
    """Return a column's name in lower case, without its unit or outer punctuation."""
    return re.sub(r"^[\W_]+|[\W_]+$", "", _UNIT.sub("", name[:_LONGEST].lower()))


def unit_in(name: str) -> str:
    """Return what a column's name has in brackets, unless that is a component."""
    found = _UNIT.search(name[:_LONGEST])
    return found[0][1:-1].strip() if found else ""


def words_of(name: str) -> list[str]:
    """Return a name's words, in lower case."""
    return [word.lower() for word in _WORD.findall(name)]


def _without(text: str, start: int, end: int) -> str:
    """Cut a word out of a name, with one of the separators beside it."""
    before, after = re.sub(r"[\s_.:/\-\[(]+$", "", text[:start]), text[end:]
    after = re.sub(r"^[\])]", "", after) if text[:start].endswith(("[", "(")) else after
    if before and after[:1].isalnum() and (before != text[:start] or not after[0].isupper()):
        after = (text[len(before) : start][:1] or "_") + after
    return (before + after).strip(" _.:/-#%")


def _members(
    names: Sequence[str], component: re.Pattern[str]
) -> dict[tuple[str, str], list[tuple[int, str, str]]]:
    """Return, by what is before and after a component: each column, component and stem."""
    stems: dict[tuple[str, str], list[tuple[int, str, str]]] = defaultdict(list)
    for column, name in enumerate(names):
        name = _UNIT.sub("", name[:_LONGEST]).strip()
        for found in component.finditer(name):
            around = name[: found.start()], name[found.end() :]
            before, after = (re.sub(r"[\W_]+", "", part.lower()) for part in around)
            letter = _ALIASES.get(found[0].lower(), found[0].lower())
            stems[before, after].append((column, letter, _without(name, *found.span())))
    return stems


def _cuts(members: list[tuple[int, str]], letters: str) -> list[list[list[int]]]:
    """Return up to two ways to cut columns into quaternions and vectors, as the sets asked for."""
    ways: list[list[list[list[int]]]] = [[] for _ in range(len(members) + 1)]
    ways[0].append([])
    for end in range(1, len(members) + 1):
        for shape in {letters, "xyz", "xyzw"}:
            part = {letter: column for column, letter in members[max(0, end - len(shape)) : end]}
            if sorted(part) == sorted(shape):
                kept = [[part[letter] for letter in shape]] if shape == letters else []
                ways[end] += [way + kept for way in ways[end - len(shape)]]
        del ways[end][2:]
    return ways[-1]


def groups(names: Sequence[str], letters: str) -> list[Group]:
    """Return each stem that has exactly these components, with their columns in that order."""
    found = []
    for members in _members(names, _DIGIT if letters.isdigit() else _AXIS).values():
        stems = {column: stem for column, _, stem in members}
        # A stem may repeat, as X Y Z W X Y Z does: it must then cut into sets in just one way.
        cuts = _cuts([member[:2] for member in members], letters)
        if len(cuts) == 1:
            found += [Group(stems[columns[0]], columns) for columns in cuts[0]]
    return sorted(found, key=lambda group: min(group.columns))


def owner_of(stem: str, kind: Kind, letters: bool = True) -> str | None:
    """Return a stem without its words of a kind, or None if it has none."""
    words = list(_WORD.finditer(stem))
    pattern = re.compile(rf"({kind.words})\d*", re.I)
    spans = [(w.start(), w.start() + len(m[1])) for w in words if (m := pattern.fullmatch(w[0]))]
    if not spans:
        joined = re.compile(rf"(?:{kind.joined})$|^(?:{kind.joined})(?=[a-z]{{3}})(?<!pos)", re.I)
        spans = [
            (w.start() + m.start(), w.start() + m.end())
            for w in words
            if (m := joined.search(w[0]))
        ]
    for letter in kind.letters if letters and not spans else "":
        ends = [w for w in words[-1:] + words[:1] if re.fullmatch(rf"{letter}\d*", w[0], re.I)]
        if ends:
            spans = [(ends[0].start(), ends[0].start() + 1)]
            break
    for span in reversed(spans):
        stem = _without(stem, *span)
    return stem if spans else None


def named_quaternions(names: Sequence[str]) -> list[Group]:
    """Return the quaternions whose order the names settle, with their x, y, z and w columns."""
    lower = {name.lower() for name in names}
    names = [  # Q0 is the scalar of Qx, Qy and Qz
        name[:-1] + "w"
        if name[-2:].lower() == "q0" and name[:-1].lower() + "1" not in lower
        else name
        for name in names
    ]
    vectors = [group.columns for group in groups(names, "xyz")]

    def stray_w(columns: list[int]) -> bool:  # in "x y z qx qy qz w", w belongs to the second three
        apart = max(columns) - min(columns) > 3
        return apart and any(columns[3] in (min(v) - 1, max(v) + 1) for v in vectors)

    return [group for group in groups(names, "xyzw") if not stray_w(group.columns)]


def numbered(names: Sequence[str], count: int, kind: Kind) -> list[Group]:
    """Return the groups of a kind whose components are numbered, from 0 or from 1."""
    found = groups(names, "01234"[:count]) + groups(names, "01234"[1 : count + 1])
    found = [group for group in found if owner_of(group.stem, kind) is not None]
    # Of q0_1 to q3_4, the columns that lie side by side are one quaternion.
    near = [group for group in found if max(group.columns) - min(group.columns) < count]
    return sorted(near or found, key=lambda group: min(group.columns))


def named_angles(names: Sequence[str]) -> list[Group]:
    """Return each three angles, as those about x, y and z. Roll is taken to be about x."""
    axes = {"roll": "x", "pitch": "y", "yaw": "z", "heading": "z"}
    spelled = re.compile("|".join(axes), re.I)
    renamed = [spelled.sub(lambda m: f"_angle_{axes[m[0].lower()]}_", name) for name in names]
    found = []
    for stem, columns in groups(renamed, "xyz"):
        owner = owner_of(stem, ANGLES)
        is_rate = re.search("rate|vel|acc|gyr|speed|cov", stem, re.I)
        if owner is not None and not is_rate:
            found.append(Group(owner, columns))
    return found


def named_matrices(names: Sequence[str]) -> list[Group]:
    """Return each matrix of 3 x 3, 3 x 4 or 4 x 4 elements, such as m00 or R_2_3, row by row."""
    stems: dict[str, dict[tuple[int, int], int]] = defaultdict(dict)
    for column, name in enumerate(names):
        name = _UNIT.sub("", name[:_LONGEST]).strip()
        found = _ELEMENT.search(name)
        if found:
            stems[_without(name, *found.span())][int(found[1]), int(found[2])] = column
    matrices = []
    for stem, elements in stems.items():
        first = min(elements)[0]
        for rows, width in ((3, 3), (3, 4), (4, 4)):
            places = [(first + r, first + c) for r in range(rows) for c in range(width)]
            if sorted(elements) == places:
                matrices.append(Group(stem, [elements[place] for place in places]))
    return matrices


def is_header(names: Sequence[str]) -> bool:
    """Say whether these cells name a rotation's columns."""
    return bool(
        named_quaternions(names)
        or numbered(names, 4, ROTATION)
        or named_angles(names)
        or named_matrices(names)
    )
