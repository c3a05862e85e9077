"""The sections of a scenario as plain tables: read from TOML, and changed by key."""

import tomllib
from typing import Any

from .._base import checks
from .._base.errors import InputError, suggestion
from . import schema


def sections_in(text: str) -> dict[str, Any]:
    try:
        sections = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None
    version = checks.whole(sections.pop("version", 1), "version", 1, 10**6)
    if version > schema.FORMAT_VERSION:
        raise InputError(f"version {version} is newer than this release reads; upgrade hawkesfield")
    for name, section in sections.items():
        if name not in schema.SECTIONS and (homes := schema.sections_with(name)):
            raise InputError(f"{name} must stand under [{homes[0]}]")
        if name not in schema.SECTIONS:
            raise InputError(f"there is no section [{name}]; {suggestion(name, schema.SECTIONS)}")
        if not isinstance(section, dict):
            raise InputError(f"{name} must be a section that starts with the line [{name}]")
    return sections


def override(sections: dict[str, Any], key: str, value: Any) -> str:
    """Returns the key with its section, which the caller may leave out."""
    parts = key.split(".")
    if parts[0] not in schema.SECTIONS or len(parts) == 1:
        homes = schema.sections_with(parts[0])
        if not homes:
            known = [
                f"{name}.{known_key}"
                for name, kinds in schema.SECTIONS.items()
                for kind in kinds
                for known_key in kind.model_fields
            ]
            known = known if len(parts) > 1 else [name.partition(".")[2] for name in known]
            raise InputError(f"there is no key {key!r} to set; {suggestion(key, known)}")
        homes = ["run"] if "run" in homes else homes
        parts.insert(0, next((home for home in homes if home in sections), homes[0]))
    table = sections
    for part in parts[:-1]:
        if not isinstance(table.get(part), dict):
            table[part] = {}
        table = table[part]
    table[parts[-1]] = value
    return ".".join(parts)


def flattened(section: dict[str, Any], name: str) -> dict[str, Any]:
    """TOML reads shocks.decay = 1 as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in section.items():
        # A distribution is one value, and takes the place of the old one whole.
        if isinstance(value, dict) and value and not value.keys() & {"distribution", "sample"}:
            flat |= {f"{key}.{part}": item for part, item in flattened(value, name).items()}
        else:
            flat[key] = value
    if not flat:
        raise InputError(f"[{name}] is empty; give a key to change, such as shocks.excitation")
    return flat


def model_section(sections: dict[str, Any]) -> str:
    model = next((name for name in schema.MODELS if name in sections), None)
    if model is None:
        raise InputError("there is no [system] section; `hawkesfield examples` shows some")
    for name in sorted(sections.keys() - schema.MODELS[model] - {model, "run", "tables"}):
        homes = [home for home, others in schema.MODELS.items() if name in others]
        needs = f"needs a [{homes[0]}] section, and " if homes else ""
        raise InputError(f"[{name}] {needs}does not go with [{model}]")
    return model
