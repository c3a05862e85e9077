"""The sections of a scenario as plain tables: read from TOML, and changed by key."""

import os
import tomllib

from .._base import checks
from .._base.errors import InputError, suggestion
from . import schema
from .fields import Values


def parse_sections(text: str) -> Values:
    try:
        sections = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}") from None
    version = checks.whole(sections.pop("version", 1), "version", 1, 10**6)
    if version > schema.FORMAT_VERSION:
        raise InputError(f"version {version} is newer than this release reads; upgrade hawkesfield")
    known = schema.sections()
    for name, section in sections.items():
        if name not in known and (homes := schema.sections_with(name)):
            raise InputError(f"{name} must stand under [{homes[0]}]")
        if name not in known:
            raise InputError(f"there is no section [{name}]; {suggestion(name, known)}")
        if not isinstance(section, dict):
            raise InputError(f"{name} must be a section that starts with the line [{name}]")
    return sections


def override(sections: Values, key: str, value: object) -> str:
    """Returns the key with its section, which the caller may leave out."""
    parts, known = key.split("."), schema.sections()
    is_whole_section = key in (*schema.ANALYSES, *schema.VARIANTS) and isinstance(value, dict)
    if not is_whole_section and (parts[0] not in known or len(parts) == 1):
        homes = schema.sections_with(parts[0])
        if not homes:
            keys = [f"{name}.{each}" for name in known for each in known[name]]
            keys = keys if len(parts) > 1 else [name.partition(".")[2] for name in keys]
            raise InputError(f"there is no key {key!r} to set; {suggestion(key, keys)}")
        homes = ["run"] if "run" in homes else homes
        if parts[0] == "holdings" and sections.keys() >= {"clearing", "fire_sales"}:
            if "holdings" in sections["clearing"]:
                raise InputError(
                    "[clearing] has holdings apart from those of [fire_sales]; say which to "
                    "replace, as in --set clearing.holdings=FILE"
                )
            # The price falls then act on them too.
            homes = ["fire_sales"]
        present = [home for home in homes if home in sections]
        with_key = [home for home in present if parts[0] in sections[home]]
        parts.insert(0, (with_key or present or homes)[0])
    if isinstance(value, os.PathLike | dict):
        # A copy, because a later key may change a part of it.
        value = dict(value) if isinstance(value, dict) else os.fspath(value)
    table = sections
    for part in parts[:-1]:
        if not isinstance(table.get(part), dict):
            table[part] = {}
        table = table[part]
    table[parts[-1]] = value
    return ".".join(parts)


def is_within(key: str, outer: str) -> bool:
    return f"{key}.".startswith(f"{outer}.")


def flatten_keys(section: Values, name: str) -> Values:
    """TOML reads shocks.decay = 1 as a table within a table."""
    flat: Values = {}
    for key, value in section.items():
        # A distribution is one value, and takes the place of the old one whole.
        if isinstance(value, dict) and value and not value.keys() & {"distribution", "sample"}:
            flat |= {f"{key}.{part}": item for part, item in flatten_keys(value, name).items()}
        else:
            flat[key] = value
    if not flat:
        raise InputError(f"[{name}] is empty; give a key to change, such as shocks.excitation")
    return flat


def model_section(sections: Values) -> str:
    model = next((name for name in schema.MODELS if name in sections), None)
    if model is None:
        raise InputError("there is no [system] section; `hawkesfield examples` shows some")
    require_companions(sections, model)
    return model


def require_companions(sections: Values, model: str) -> None:
    allowed = {at: {*schema.sections_of(at), *each.analyses} for at, each in schema.MODELS.items()}
    for name in sorted(sections.keys() - allowed[model] - {"run", "tables", "origins"}):
        homes = [home for home in allowed if name in allowed[home] and home != name]
        needs = f"needs a [{homes[0]}] section, and " if homes else ""
        raise InputError(f"[{name}] {needs}does not go with [{model}]")
