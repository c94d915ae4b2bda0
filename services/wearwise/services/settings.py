"""Everything that an operator may set, each read from an environment variable WEARWISE_<NAME>."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from wearwise.services.problems import SetupError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WEARWISE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data: Path = Path("wearwise-data")
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    workers: PositiveInt | None = None
    initial_key: Annotated[SecretStr, Field(min_length=24, max_length=200)] | None = None
    webhook_allow_private: bool = False

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    health_file: Path | None = None
    lease_seconds: Annotated[float, Field(ge=1)] = 15
    drain_seconds: Annotated[float, Field(ge=0)] = 25
    retention_days: Annotated[float, Field(ge=0, le=36_500)] = 90

    max_body_bytes: PositiveInt = 64 * 2**20
    max_dataset_bytes: PositiveInt = 50_000_000
    max_spec_bytes: PositiveInt = 2**20
    max_nesting: Annotated[int, Field(ge=8, le=100)] = 32
    max_yaml_aliases: Annotated[int, Field(ge=0)] = 10_000
    max_formula_length: Annotated[int, Field(ge=1, le=10_000)] = 2_000
    max_menu_length: Annotated[int, Field(ge=1, le=5_000)] = 1_000
    max_components: PositiveInt = 200
    max_sweep_points: PositiveInt = 2_000
    max_states: PositiveInt = 100_000
    max_queue_depth: PositiveInt = 50_000
    max_requests_per_second: PositiveFloat = 5_000
    max_job_seconds: PositiveFloat = 3_600
    max_job_memory_mb: PositiveInt = 4_096

    @property
    def table_memory(self) -> int:
        """Bytes for a solver's tables. The other half is for the process itself, the audit and the stored copy."""
        return self.max_job_memory_mb * 2**20 // 2

    @model_validator(mode="after")
    def _broker_needs_a_shared_database(self) -> Self:
        if self.broker_url and not self.database_url:
            raise ValueError("WEARWISE_BROKER_URL needs WEARWISE_DATABASE_URL, so that all processes share a database")
        return self

    def revealed(self) -> dict[str, Any]:
        """As JSON, secrets included, for a child process."""
        secrets = {name: value.get_secret_value() for name, value in self if isinstance(value, SecretStr)}
        return self.model_dump(mode="json") | secrets


def read_settings(**chosen: Any) -> Settings:
    """The environment's settings under those chosen here. A data folder chosen here means the embedded mode."""
    chosen = {name: value for name, value in chosen.items() if value is not None}
    if "data" in chosen:
        chosen = {"database_url": None, "broker_url": None} | chosen
    try:
        return Settings(**chosen)
    except ValidationError as failure:  # its own text would repeat the values, which may be secret
        lines = [
            "".join(f"WEARWISE_{str(name).upper()}: " for name in error["loc"][:1])
            + error["msg"].removeprefix("Value error, ")
            for error in failure.errors()
        ]
        raise SetupError(". ".join(lines) + ".") from None
