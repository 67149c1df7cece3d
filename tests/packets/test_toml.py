import pytest

from qpack import Array, Bool, Bytes, Enum, Int, Optional, Registry, Schema, SchemaError, Vec2
from tests.schemas import PLAYER, one, samples
from tests.support import ROOT

GAME = (ROOT / "examples/game.toml").read_text()


def field(text):
    return f'[[schema]]\nname = "s"\n[schema.fields]\nx = {text}\n'


@pytest.mark.parametrize("seed", range(25))
def test_schemas_convert_both_ways(seed):
    schema = samples(seed, 0)[0]
    assert Schema.from_toml(schema.to_toml()) == schema


def test_defaults_and_odd_names_survive_a_file(tmp_path):
    inner = Schema("in]\n", {"b": Bytes(2), "o": Optional(Bool())})
    fields = {
        'a.b "c"\n': Array(inner, 1, default=[{"b": b"\0\xff"}]),
        "名前": Enum("x y", "é", default="é"),
        "v": Vec2((0, -1), 5, 0.1, clamp=True, default=(0, 1)),
        "none": Schema("empty", {}),
    }
    registry = Registry(checksum=False)
    for id, schema in enumerate([Schema("odd", fields), PLAYER, Schema("ping", {})]):
        registry.register(schema, id)
    registry.save(tmp_path / "s.toml")
    loaded = Registry.load(tmp_path / "s.toml")
    assert (loaded.schemas, loaded.checksum) == (registry.schemas, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "g.toml").write_bytes(("# Größe\n" + GAME).replace("\n", "\r\n").encode(encoding))
    registry = Registry.load(tmp_path / "g.toml")
    assert (list(registry.schemas), registry.schema("player", 1)) == ([1, 2, 3], PLAYER)


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    (tmp_path / "g.toml").write_bytes(GAME.replace("prone", "allongé").encode("cp1252"))
    with pytest.raises(SchemaError, match=r"g\.toml: .*save it as UTF-8"):
        Registry.load(tmp_path / "g.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            field('{ type = "int", min = 0, mx = 5 }'),
            r"s\.x: unknown key 'mx' \(did you mean 'max'",
        ),
        (field('{ type = "int", min = 0 }'), "'max' is missing"),
        (field('{ type = "flot" }'), "did you mean 'float'"),
        (field('{ tpye = "bool" }'), "is 'tpye' meant"),
        (field('"bool"'), "a field is a table"),
        (field('{ type = "int", min = "0", max = 5 }'), "min must be an integer"),
        (field('{ type = "enum", names = "a" }'), "must be a list"),
        (field('{ type = "bytes", max_bytes = 2, default = "zz" }'), "hexadecimal"),
        (field('{ type = "schema", name = "s" }'), "contains itself"),
        (field('{ type = "schema", name = "ss" }'), "did you mean 's'"),
        (
            field('{ type = "optional", item = ' * 40 + '{ type = "bool" }' + " }" * 40),
            "levels of nesting",
        ),
        (field("[" * 5000), "levels of nesting"),
        ("a." * 100_000 + "a = 1", "levels of nesting"),
        (GAME.replace("version = 2", "verson = 2"), "number 2: unknown key 'verson'"),
        (GAME.replace("version = 2", "version = 1"), "defined twice"),
        (
            GAME.replace("[[schema]]", "[[schemas]]").replace("[schema.", "[schemas."),
            "did you mean 'schema'",
        ),
        (GAME, "name one"),
        ("x = ", "not valid TOML"),
        ("", r"no \[\[schema"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(SchemaError, match=cause):
        Schema.from_toml(text)


def test_schemas_that_multiply_are_refused_before_they_are_expanded():
    text = one(Int(0, 1)).to_toml().replace('"one"', '"n0"')
    for level in range(1, 25):
        text += f'[[schema]]\nname = "n{level}"\n'
        text += "".join(
            f'fields.{k} = {{ type = "schema", name = "n{level - 1}" }}\n' for k in "abcd"
        )
    with pytest.raises(SchemaError, match="fields in all"):
        Schema.from_toml(text, "n24")
