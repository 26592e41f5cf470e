import pytest

from pebbleplan.errors import InputError, UnavailableError
from pebbleplan_storage.database import Database
from pebbleplan_storage.settings import Settings, load_settings, redact


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PIECE_MOVES", "0"),
        ("PIECE_MOVES", "many"),
        ("LEASE_SECONDS", "nan"),
        ("BROKER_URL", "amqp://guest:secret@localhost"),
        ("BROKER_URL", "redis://:secret@localhost:port"),
        ("DATABASE_URL", "mysql://me:secret@localhost/plans"),
        ("DATABASE_URL", "postgresql://me:top@secret@localhost/plans"),
        ("DATABASE_URL", "sqlite://"),
    ],
)
def test_a_bad_setting_is_named_but_not_shown(monkeypatch, variable, value):
    monkeypatch.setenv(f"PEBBLEPLAN_{variable}", value)
    with pytest.raises(InputError, match=f"PEBBLEPLAN_{variable}") as refusal:
        Database(load_settings())
    assert "secret" not in str(refusal.value)


def test_settings_reach_another_process_unchanged(monkeypatch, tmp_path):
    settings = Settings(home=tmp_path, piece_moves="2e5", broker_url="redis://:secret@localhost")
    for name, value in settings.as_environment().items():
        monkeypatch.setenv(name, value)
    assert load_settings() == settings
    assert settings.piece_moves == 200_000
    assert "secret" not in repr(settings)


@pytest.mark.parametrize(
    "url",
    ["redis://:secret@host/0", "postgresql://me:a@secret@host", "x://h/d?password=secret&a=b"],
)
def test_passwords_are_redacted(url):
    assert "secret" not in redact(f"Cannot reach {url}: refused")


def test_a_database_that_is_down_is_named_without_its_password(tmp_path):
    database = Database(Settings(database_url=f"postgresql://me:secret@/plans?host={tmp_path}"))
    with pytest.raises(UnavailableError, match="PEBBLEPLAN_DATABASE_URL") as refusal:
        database.open()
    assert "secret" not in str(refusal.value)
