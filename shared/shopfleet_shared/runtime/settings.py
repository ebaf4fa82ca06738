"""Settings that come from the environment, each as SHOPFLEET_<NAME>."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from shopfleet_shared.errors import InputError, sentence


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SHOPFLEET_", env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    namespace: str = Field("shopfleet", pattern=r"^[A-Za-z0-9_.-]{1,64}$")
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    silent_after: float = Field(10.0, ge=1, le=86_400)
    """Seconds without a heartbeat before a factory counts as silent."""
    plan_late_after: float = Field(60.0, ge=1, le=86_400)
    """Seconds, at effort 1, after which a plan that has been asked for counts as late."""
    retention_days: float = Field(90.0, gt=0, le=36_500)
    """How long finished orders, events and rejected messages are kept."""
    web_rate: float = Field(50.0, ge=1, le=100_000)
    """How many requests a second one token may send to one web process."""


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = (sentence(fault, f"SHOPFLEET_{fault['loc'][0]}".upper()) for fault in error.errors())
        raise InputError(*faults) from None
