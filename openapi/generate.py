"""Writes the OpenAPI document from the routes, and the client's types from the document.

What users send becomes TypedDicts, which only a type checker sees. What they get back becomes pydantic models that
accept more than the document says, so that a client goes on working against a later server.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from datamodel_code_generator import DataModelType, InputFileType, LiteralType, PythonVersion, generate

from wearwise.api.app import document

Schemas = dict[str, Any]

ROOT = Path(__file__).parents[1]
CLIENT = ROOT / "sdk" / "wearwise" / "client"

_REFERENCE = "#/components/schemas/"
_SHAPE = ("$ref", "type", "format", "enum", "const", "required", "default", "description")
_PLAIN = {"type": "object", "additionalProperties": True}


def files() -> dict[Path, str]:
    schemas = document()["components"]["schemas"]
    sent = {name for name, schema in schemas.items() if _is_sent(schema, schemas)}
    specs = {name: _shape(schemas[name]) for name in schemas if name in sent and not name.startswith("Validated")}
    answers = {name: _opened(_shape(schema), sent) for name, schema in schemas.items() if name not in sent}
    return {
        ROOT / "openapi" / "openapi.json": json.dumps(document(), indent=2, ensure_ascii=False) + "\n",
        CLIENT / "specs.py": _module(specs, "What can be sent to the service.", DataModelType.TypingTypedDict),
        CLIENT / "types.py": _module(
            _with_room_for_more(_with_one_decision(answers)),
            "What the service answers.",
            DataModelType.PydanticV2BaseModel,
            base_class="wearwise.client._answer.Answer",
            use_default_kwarg=True,
        ),
    }


def _is_sent(schema: Any, schemas: Schemas) -> bool:
    """Only what users write refuses unknown fields."""
    if "$ref" in schema:
        return _is_sent(schemas[_name(schema)], schemas)
    members = schema.get("oneOf", [])
    return schema.get("additionalProperties") is False or any(_is_sent(member, schemas) for member in members)


def _name(schema: Any) -> str:
    return str(schema.get("$ref", "")).removeprefix(_REFERENCE)


def _shape(schema: Any) -> Any:
    """Without its limits, which are the server's to check, and with nested unions laid flat."""
    shape = {key: schema[key] for key in _SHAPE if key in schema}
    if "properties" in schema:
        shape["properties"] = {name: _shape(field) for name, field in schema["properties"].items()}
    elif "additionalProperties" in schema:
        shape["additionalProperties"] = schema["additionalProperties"] is True or _shape(schema["additionalProperties"])
    if schema.get("type") == "array":
        shape["items"] = _shape(schema.get("items") or schema.get("prefixItems", [{}])[0])
    if "anyOf" in schema or "oneOf" in schema:
        shape["anyOf"] = [_shape(member) for member in _members(schema)]
    return shape


def _members(schema: Any) -> Iterator[Any]:
    for member in schema.get("anyOf") or schema["oneOf"]:
        yield from _members(member) if "anyOf" in member or "oneOf" in member else [member]


def _opened(schema: Any, sent: set[str]) -> Any:
    """Any word may stand for one of a list, and what users sent comes back as plain JSON."""
    if isinstance(schema, list):
        opened = [_opened(member, sent) for member in schema]
        return [member for position, member in enumerate(opened) if member not in opened[:position]]
    if not isinstance(schema, dict):
        return schema
    if _name(schema) in sent:
        return _PLAIN | {key: schema[key] for key in ("description",) if key in schema}
    listed = ("enum", "const") if schema.get("type") == "string" else ()
    return {key: _opened(value, sent) for key, value in schema.items() if key not in listed}


def _with_one_decision(answers: Schemas) -> Schemas:
    """Decisions of both kinds get one type, since nothing in them tells the kind."""
    unit, equipment = answers.pop("UnitDecision"), answers.pop("EquipmentDecision")
    fields = equipment["properties"] | unit["properties"]
    fields["action"] = {
        "type": "string",
        "description": "A unit: `inspect`, `repair`, `replace` or `visit`. Equipment: `visit`, `run` or `retire`.",
    }
    answers["Decision"] = unit | {"description": "What to do next with an asset.", "properties": fields}
    answers["Decisions"]["properties"]["decisions"]["items"] = {"$ref": f"{_REFERENCE}Decision"}
    return answers


def _with_room_for_more(answers: Schemas) -> Schemas:
    for name, holder, field in (("OtherResult", "Job", "result"), ("OtherEvent", "Delivery", "event")):
        answers[name] = {"type": "object", "properties": {}, "description": "Of a kind that a later release has added."}
        answers[holder]["properties"][field]["anyOf"].append({"$ref": f"{_REFERENCE}{name}"})
    answers["OtherEvent"] |= {"properties": {"type": {"type": "string"}}, "required": ["type"]}
    return answers


def _module(schemas: Schemas, about: str, kind: DataModelType, **options: Any) -> str:
    source = generate(
        json.dumps({"openapi": "3.1.0", "paths": {}, "components": {"schemas": schemas}}),
        input_file_type=InputFileType.OpenAPI,
        output_model_type=kind,
        target_python_version=PythonVersion.PY_311,
        custom_file_header=f'"""{about} Generated by scripts/openapi: do not edit."""',
        enum_field_as_literal=LiteralType.All,
        strict_nullable=True,
        use_schema_description=True,
        use_field_description=True,
        use_single_line_docstring=True,
        use_standard_primitive_types=True,
        formatters=[],
        **options,
    )
    source = f"# ruff: noqa: E501, RUF012\n{source}"
    for step in (["check", "--fix-only", "--quiet"], ["format"]):
        command = [sys.executable, "-m", "ruff", *step, "--stdin-filename", str(CLIENT / "types.py")]
        source = subprocess.run(command, input=source, capture_output=True, encoding="utf-8", check=True).stdout
    return source


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
