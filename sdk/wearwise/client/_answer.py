"""The base of the generated types."""

from pydantic import BaseModel, ConfigDict


class Answer(BaseModel):
    """Fields that a later server adds are kept, in `model_extra`."""

    model_config = ConfigDict(extra="allow", defer_build=True, protected_namespaces=())
