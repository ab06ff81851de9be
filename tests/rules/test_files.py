import subprocess
import sys

import equinox as eqx
import pytest

import jaxbio as jb
from jaxbio import rules
from jaxbio.rules.files import (
    KINDS,
    parse_rule,
    parse_rules,
    read_rule,
    rule_from_table,
    rule_text,
    rule_to_table,
)
from tests.toys import Ricker

RATE = rules.ConstantRate("cod", 0.1)
MODEL = Ricker.create(
    {"cod.start": 100.0, "sea_lion.start": 10.0, "cod.catchability": 0.02, "tax": 0.25},
    rules={"published": rules.Quota("cod", 10, 20)},
)
EVERY_KIND = [
    rules.NoFishing(),
    rules.Combined([rules.ConstantCatch("cod"), rules.ConstantEffort("cod")]),
    rules.ConstantRates(["cod", "sea_lion"], [0.1, 0.02]),
    rules.FleetRates(["cod"], [0.1], ["cod"]),
    rules.ConstantEfforts(["cod"], [2.0]),
    rules.Blended(rules.HockeyStick("cod", 1 / 3), first=7),
    rules.Capped(rules.LimitedChange(rules.Quota("cod", form="linear"), 0.2), 12),
    rules.Lagged(rules.Periodic(rules.Scaled(RATE), 3), 2),
    rules.PredatorCut(rules.ConstantEscapement("cod"), "sea_lion"),
    rules.Network("cod", ["sea_lion"], 3, sees_catch=True),
    rules.Path("tax", [0.1, 0.2], 0, 1, years=range(3, 5)),
]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("none", rules.NoFishing()),
        ("published", MODEL.rules["published"]),
        ("cod.rate=0.1", RATE),
        (" Sea lion.Rate = 0.1", rules.ConstantRate("sea_lion", 0.1)),
        ("cod.catch=1.2e+6", rules.ConstantCatch("cod", 1.2e6)),
        ("cod.effort=0.3", rules.ConstantEffort("cod", 0.3)),
        ("cod.hockey-stick", rules.HockeyStick("cod")),
        ("cod.blended_hockey_stick", rules.Blended(rules.HockeyStick("cod"))),
        ("cod.path", rules.Path("cod.catch")),
        ("cod.effort.path", rules.Path("cod.effort")),
        ("tax.path", rules.Path("tax")),
        ("tax=0.5", rules.Path("tax", 0.5)),
        ("cod.rate=0.1, tax.path", rules.Combined([RATE, rules.Path("tax")])),
    ],
)
def test_every_form_of_rule(text, expected):
    assert eqx.tree_equal(parse_rule(text, MODEL), expected)


def test_several_rules_act_together():
    both = parse_rules(["cod.rate=0.1", "none"], MODEL)
    assert eqx.tree_equal(both, rules.Combined([RATE, rules.NoFishing()]))
    assert parse_rules(None, MODEL) == rules.NoFishing()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("publishd", "did you mean published"),
        ("sealion.rate=0.1", "did you mean sea_lion"),
        ("cod.rat=0.1", "did you mean rate"),
        ("cod.hockey", "did you mean hockey-stick"),
        ("cod.rate=much", "'much' is not a number"),
        ("cod.catch=1,200", "'1,200' is not a number"),
        ("cod.rate=-0.1", "rule 'cod.rate=-0.1'.*zero or more"),
        ("missing.toml", "missing.toml: no such rule file"),
        ("", "no such rule"),
    ],
)
def test_bad_words(text, message):
    with pytest.raises(jb.InputError, match=message):
        parse_rule(text, MODEL)


def test_every_kind_survives_a_file_exactly(tmp_path):
    texts = []
    for rule in [*EVERY_KIND, *(rule.for_model(MODEL) for rule in EVERY_KIND)]:
        texts.append(rule_text(rule))
        (tmp_path / "rule.toml").write_text(texts[-1])
        assert eqx.tree_equal(parse_rule(tmp_path / "rule.toml", MODEL), rule)
    tier3 = rules.Tier3("cod", 0.3, 100, selectivity=[0.5, 1])  # MODEL has no ages to check it by
    texts.append(rule_text(tier3))
    assert eqx.tree_equal(rule_from_table(rule_to_table(tier3)), tier3)
    assert all(f'kind = "{kind}"' in "".join(texts) for kind in KINDS)


def test_a_file_of_format_1_stays_readable(tmp_path):
    (tmp_path / "old").write_text(
        'format = 1\nkind = "blended"\nweight = 0.46\n'
        '[rule]\nkind = "hockey-stick"\nspecies = "cod"\nrate = 0.16\nlower = 53\nupper = 87\n'
    )
    expected = rules.Blended(rules.HockeyStick("cod", 0.16, 53, 87), 0.46)
    assert eqx.tree_equal(read_rule(tmp_path / "old"), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('format = 2\nkind = "none"', "upgrade jaxbio"),
        ("kind = ", "not valid TOML"),
        ("rate = 1", "a table with a kind"),
        ('kind = "quotas"', "did you mean quota"),
        ('kind = "quota"', "give species"),
        ('kind = "quota"\nspecies = 3', "a name in quotes"),
        ('kind = "quota"\nspecies = "cod"\nslop = 1', "did you mean slope"),
        ('kind = "quota"\nspecies = "cod"\nslope = "1"', "must be a number"),
        ('kind = "quota"\nspecies = "cod"\nslope = -1', "zero or more"),
        ('kind = "path"\ncontrol = "tax"\nvalues = [1, [2]]', "must be a number"),
        ('kind = "combined"\nrules = 3', "must be a list"),
    ],
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "rule.toml").write_text(content)
    with pytest.raises(jb.InputError, match=f"rule.toml: .*{message}"):
        read_rule(tmp_path / "rule.toml")


def test_a_users_rule_is_not_written():
    class Mine(jb.Rule):
        def advise(self, survey, memory):
            return {}, memory

    with pytest.raises(jb.InputError, match="Mine is not a built-in rule"):
        rule_text(rules.Capped(Mine(), 1))


def test_rules_import_nothing_heavy():
    code = "import sys, jaxbio.rules.files; print({'optax', 'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
