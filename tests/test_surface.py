"""surface.txt holds what has been promised. Its lines may gain optional arguments, and never lose.

`python -m tests.test_surface` prints the present surface.
"""

import inspect
import io
import re

import typer

import qpack
from qpack import _native
from qpack.cli import app
from qpack.export.core import core_files, player_files
from tests.clips import packed, walker
from tests.schemas import PLAYER
from tests.support import ROOT

#: For the attributes that only instances have.
INSTANCES = [
    *(PLAYER, *PLAYER.fields.values(), qpack.Float(bits=16), qpack.Vec2(bits=16), qpack.Angle(8)),
    *(
        qpack.Enum("a"),
        qpack.String(1),
        qpack.Bytes(1),
        qpack.Array(PLAYER, 1),
        qpack.Optional(PLAYER),
    ),
    *(qpack.Registry(), qpack.MsgpackHooks(), qpack.StreamReader(io.BytesIO(packed(walker(2))))),
]


def arguments(function):
    signature = inspect.signature(function)
    plain = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(plain))


def members(name, value):
    if not inspect.isclass(value):
        yield name + (arguments(value) if callable(value) else "")
    elif issubclass(value, Exception):
        yield f"{name} is a {' and a '.join(base.__name__ for base in value.__bases__)}"
    else:
        yield name + arguments(value)
        own = [key for one in INSTANCES if type(one) is value for key in dir(one)]
        keys = {*dir(value), *own, *getattr(value, "__dataclass_fields__", ())}
        protocols = {"__enter__", "__iter__", "__len__", "__bool__"}
        keys = sorted(key for key in keys if key[0] != "_" or key in protocols)
        methods = [key for key in keys if callable(getattr(value, key, None))]
        yield from (f"{name}.{key}{arguments(getattr(value, key))}" for key in methods)
        if attributes := [key for key in keys if key not in methods]:
            yield f"{name} has {', '.join(attributes)}"


def commands(name, command):
    words = [("{}" if p.required else "[{}]").format("|".join(p.opts)) for p in command.params]
    yield " ".join([name, *words])
    for word, child in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", child)


def surface():
    for module in (qpack, qpack.rotations):
        for name in module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    yield from commands("$ qpack", typer.main.get_command(app))
    yield "formats: " + ", ".join(_native.FAMILIES)
    headers = core_files()["qpack.h"] + player_files()["qpack_player.h"]
    header = re.sub(r"/\*.*?\*/", "", headers, flags=re.S)
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    for declaration, name in re.findall(r"^(\w[\w *]*\b(qpack_\w+)\([^)]*\))", header, re.M):
        if f"`{name}`" in manual or f"{name}(" in manual:
            yield "C: " + " ".join(declaration.split())


def test_the_public_surface_is_the_recorded_one():
    assert list(surface()) == (ROOT / "tests/surface.txt").read_text().splitlines()


def documented():
    """Yield each public class, function, method and property, with the text that explains it."""
    for module in (qpack, qpack.rotations):
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value):
                yield name, value
            if inspect.isclass(value) and not issubclass(value, Exception):
                for key, member in inspect.getmembers(value):
                    if key[0] != "_" and (callable(member) or isinstance(member, property)):
                        yield f"{name}.{key}", member


def test_help_explains_everything_public_and_names_its_arguments():
    unexplained = []
    for name, value in documented():
        text = inspect.getdoc(value) or ""
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        takes = inspect.signature(value).parameters if callable(value) and not is_error else {}
        optional = [key for key, p in takes.items() if p.default is not p.empty]
        missing = [key for key in optional if not re.search(rf"\b{key}\b", text)]
        if not text or missing:
            unexplained.append((name, missing))
    assert unexplained == []


if __name__ == "__main__":
    print(*surface(), sep="\n")
