"""The `PEBBLEPLAN_*` variables that say where the services are, and how work is cut."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from pebbleplan.errors import InputError

PREFIX = "PEBBLEPLAN_"
SOCKET_SCHEMES = ("redis+socket", "unix", "socket")

_PASSWORD_BEFORE_HOST = re.compile(r"(://[^:/\s]*:)\S*@")
_PASSWORD_IN_QUERY = re.compile(r"(password=)[^&\s]*", re.IGNORECASE)


def redact(text: str) -> str:
    """Hide the password of every URL in a text."""
    return _PASSWORD_IN_QUERY.sub(r"\1***", _PASSWORD_BEFORE_HOST.sub(r"\1***@", text))


def split_urls(urls: str) -> list[str]:
    """Several brokers are separated by semicolons, which a password may hold too."""
    return re.split(r";\s*(?=[\w+]+://)", urls.rstrip(";"))


class Settings(BaseSettings):
    """An empty variable counts as unset. Whatever can hold a secret stays out of the `repr`."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    home: Path = Field(default_factory=lambda: user_data_path("pebbleplan"))
    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    url: str | None = Field(default=None, repr=False)
    token: str | None = Field(default=None, repr=False)
    piece_moves: int = Field(default=2_000_000, gt=0, le=2**60)
    lease_seconds: float = Field(default=15, ge=0.1, le=86_400)
    stall_seconds: float = Field(default=60, ge=0.1, le=86_400)
    max_job_seconds: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    max_queued_jobs: int | None = Field(default=None, gt=0)

    @field_validator("home")
    @classmethod
    def _anchor_home(cls, home: Path) -> Path:
        return home.expanduser().absolute()

    @field_validator("piece_moves", "max_queued_jobs", mode="before")
    @classmethod
    def _allow_exponent(cls, value: object) -> object:
        is_exponent = isinstance(value, str) and re.fullmatch(r"[\d.]+[eE]\d+", value)
        return float(str(value)) if is_exponent else value

    @field_validator("broker_url")
    @classmethod
    def _check_broker_url(cls, url: str | None) -> str | None:
        if url is not None and not all(map(_is_broker_url, split_urls(url))):
            raise ValueError(
                "it should be redis://[:PASSWORD@]HOST[:PORT][/NUMBER], rediss://..., "
                "sentinel://... or redis+socket:///PATH, with special characters percent-encoded"
            )
        return url

    @property
    def tick_seconds(self) -> float:
        """How often leases are renewed and lost work is looked for."""
        return min(self.lease_seconds / 6, 1.0)

    def as_environment(self) -> dict[str, str]:
        """The variables that give another process these settings."""
        return {
            PREFIX + name.upper(): "" if value is None else str(value)
            for name, value in self.model_dump().items()
        }


def load_settings(**overrides: Any) -> Settings:
    """Read the environment; keywords take precedence."""
    try:
        return Settings(**overrides)
    except ValidationError as error:
        fault = error.errors()[0]
        variable = PREFIX + str(fault["loc"][0]).upper()
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise InputError(f"{variable} is not valid: {cause}. Change or unset it.") from None


def _is_broker_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        if parts.scheme in SOCKET_SCHEMES:
            return bool(parts.path)
        has_port = parts.port != 0 and not parts.fragment
    except ValueError:
        return False
    has_number = re.fullmatch(r"/?\d*", parts.path) is not None
    return parts.scheme in ("redis", "rediss", "sentinel") and has_port and has_number
