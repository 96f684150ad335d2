"""Configurations as TOML files, and as the flat settings that files and flags both give."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import tomli_w

from ..codes.code import Code, default_code
from ..codes.columns import columns_text, parse_columns
from ..codes.standards import standard_code
from ..errors import IpdecError
from ..files import check_writable, is_input, write_files
from ..io.codes.alist import alist_text
from ..io.codes.code_files import NO_LIFTING, load_code, names_standard_code
from ..io.text_files import naming, note, open_bytes, read_text, warn
from ..limits import MAX_LENGTH
from .channel_settings import (
    ARRAYS,
    CHANNEL_SETTINGS,
    array_value,
    channel_keys,
    channel_of,
    channel_value,
    describes_matrix,
    relative_to,
)
from .config import FORMAT_SETTINGS, SETTINGS, Config
from .formats import Formats
from .given import VERSION
from .identifiers import check_module_name
from .settings import Setting
from .synthesis_options import SYNTHESIS_SETTINGS, SynthesisOptions

CONFIG_NAME = "ipdec.toml"
CODE_NAME = "ipdec.alist"
LARGEST_FILE = 1 << 20

LIFTING_SIZE = Setting(
    "lifting_size", int, None, "Z of a base matrix whose file lacks it", (1, MAX_LENGTH), None
)
IGNORE_PUNCTURING = Setting(
    "ignore_puncturing", bool, False, "send every bit of a punctured code", None, None
)
TRIM_CODE = Setting(
    "trim_code",
    bool,
    False,
    "leave out the checks whose parity bits are never sent, and those bits, so that n shrinks",
    None,
    None,
)
UNSENT = {
    "punctured": "columns that are not sent, in place of the code's own: from 0, as 0:32,40",
    "shortened": "columns that are always 0 and not sent, written likewise",
}

_TOP_SETTINGS = SETTINGS | {
    s.name: s for s in (LIFTING_SIZE, IGNORE_PUNCTURING, TRIM_CODE, *CHANNEL_SETTINGS)
}
_TABLES = ("formats", "synthesis")
_TOP_KEYS = tuple(
    dict.fromkeys(("version", "code", *UNSENT, "channel", *ARRAYS, *_TOP_SETTINGS, *_TABLES))
)


def load_config(path: str | Path) -> Config:
    """Read a configuration. The files it names are relative to it."""
    settings = read_settings(path)
    with naming(path):
        return build_config(settings, code_of(settings))


def config_files(config: Config) -> dict[str, str]:
    """File name -> text: `ipdec.toml` and the code it names, from which `config` loads again."""
    head = {"version": config.version, "code": CODE_NAME, **channel_keys(config.channel)}
    values = {name: getattr(config, name) for name in SETTINGS}
    given = {name: value for name, value in values.items() if value is not None}
    derived = [name for name in values if name not in given]
    text = "# An ipdec design. Use it with --config; flags override it.\n"
    if derived:
        text += "# Settings left out follow from the schedule, the taps and the code.\n"
    text += tomli_w.dumps(
        {**head, **given, "formats": asdict(config.formats)}, multiline_strings=True
    )
    return {CONFIG_NAME: text, CODE_NAME: alist_text(config.code)}


def design_files(config: Config, folder: str | Path) -> dict[str, str]:
    """Those of `config_files` to write into `folder`. An input there must be this very design."""
    files, stored = config_files(config), Path(folder, CONFIG_NAME)
    if is_input(stored) and config_files(load_config(stored)) == files:
        return {name: text for name, text in files.items() if not is_input(Path(folder, name))}
    for name, text in files.items():
        if is_input(path := Path(folder, name)) and path.read_bytes() != text.encode():
            check_writable(path)
    return files


def read_settings(path: str | Path) -> dict[str, Any]:
    """The file's settings, checked, formats among them. Files it names come as unopened Paths."""
    path = Path(path)
    if path.is_file() and path.stat().st_size > LARGEST_FILE and not _holds_matrix(path):
        raise IpdecError(f"{path}: too large for a configuration; a code file goes with --code")
    text = read_text(path)
    with naming(path):
        table = _parse(text)
        _check_version(table.get("version", VERSION))
        formats, synthesis = (_table(name, table.pop(name, {})) for name in _TABLES)
        settings = {key: _top_value(key, value, path.parent) for key, value in table.items()}
        settings.setdefault("version", _unstated_version(settings))
        if synthesis:
            settings["synthesis"] = SynthesisOptions(
                **{key: _synthesis_value(key, value) for key, value in synthesis.items()}
            )
        return settings | {key: _format_value(key, value) for key, value in formats.items()}


def synthesis_options(settings: Mapping[str, Any]) -> SynthesisOptions:
    options: SynthesisOptions = settings.get("synthesis", SynthesisOptions())
    return options


def code_of(settings: Mapping[str, Any]) -> Code:
    """The code that the settings name, with the bits that they leave unsent."""
    source = settings["code"] if "code" in settings else default_code()
    lifting_size = settings.get(LIFTING_SIZE.name)
    if not isinstance(source, Code):
        return with_unsent(load_code(source, lifting_size), settings)
    if lifting_size is not None:
        raise IpdecError(f"{source.name}: {NO_LIFTING}")
    return with_unsent(source, settings)


def with_unsent(code: Code, settings: Mapping[str, Any]) -> Code:
    """`code`, with the settings' puncturing and shortening in place of its own."""
    unsent: dict[str, Any] = {}
    for name in UNSENT:
        if settings.get(name) is not None:
            with naming(f"{name} (--{name})"):
                unsent[name] = parse_columns(settings[name], code.n)
            if unsent[name] and (dropped := {*getattr(code, name)} - {*unsent[name]}):
                warn(
                    f"{code.name}: --{name} replaces the code's own pattern, so columns "
                    f"{columns_text(sorted(dropped)):.60} are now sent; list them too to keep it"
                )
    if settings.get(IGNORE_PUNCTURING.name):
        unsent["punctured"] = ()
    return replace(code, **unsent) if unsent else code


def build_config(settings: Mapping[str, Any], code: Code) -> Config:
    values = {name: settings[name] for name in SETTINGS if name in settings}
    if (channel := channel_of(settings, code.n_sent)) is not None:
        values["channel"] = channel
    formats = {
        name: setting.checked(settings[name])
        for name, setting in FORMAT_SETTINGS.items()
        if name in settings
    }
    code = _trimmed_if(settings.get(TRIM_CODE.name), code)
    return Config(code=code, formats=Formats(**formats), **values)


def _trimmed_if(wanted: bool | None, code: Code) -> Code:
    """Only on request, since n is the length of every word in users' files and on their ports."""
    if wanted is None and (idle := code.idle_checks):
        note(
            f"{code.name}: columns {columns_text(sorted(idle.values())):.60} are parity bits that "
            "are never sent. --trim-code leaves them and their checks out, which saves clocks and "
            f"memory; a word then has {code.n - len(idle)} bits"
        )
    return code.trimmed() if wanted else code


def _holds_matrix(path: Path) -> bool:
    with naming(path), open_bytes(path) as stream:
        return b"\n[channel]" in stream.read(LARGEST_FILE)


def _parse(text: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.rstrip().split("\n")[: int(number[1]) if number else None][-1].strip()
        raise IpdecError(f"not valid TOML: {error}: {line[:60]!r}; {_advice(line)}") from None
    if not table:
        raise IpdecError("holds no settings; write some, or leave --config out for the defaults")
    return table


def _advice(line: str) -> str:
    for pattern, advice in (
        (r"^```", "remove the Markdown fence lines"),
        (r"[“”‘’]", 'use straight quotes: "text"'),
        (r"\\", "write paths with / or in 'single quotes'"),
        (r"^channel\s*=\s*[-+\d]", "put taps in brackets: channel = [1, -1]"),
        (r"^(punctured|shortened)\s*=", 'put columns in quotes: punctured = "0:32"'),
        (r"=\s*-?\d+,\d+", "write numbers with a decimal point and no separator: 0.75, 1000"),
        (r"[=\[,]\s*-?\.\d|\d\.\s*($|[,\]])", "put a digit on each side of the point: 0.75, 5.0"),
        (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
        (r"=\s*[A-Za-z./]", 'put text in quotes: schedule = "paper"'),
    ):
        if re.search(pattern, line):
            return advice
    return "write each setting once, on its own line, as key = value (a code file goes with --code)"


def _unstated_version(settings: Mapping[str, Any]) -> int:
    """The key was optional in version 1. Only what it could not say proves a later file."""
    if describes_matrix(settings):
        return 3
    new_keys = {LIFTING_SIZE.name, *UNSENT, *(setting.name for setting in CHANNEL_SETTINGS)}
    later = isinstance(settings.get("code"), Code) or settings.keys() & new_keys
    return 2 if later else 1


def _check_version(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise IpdecError(f"version must be 1 to {VERSION}, without quotes, not {version!r}")
    if version > VERSION:
        raise IpdecError(
            f"is version {version}, and this ipdec reads up to {VERSION}; upgrade ipdec"
        )


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise IpdecError(f"{name} must be a table: a line [{name}], then one setting a line")
    return value


def _top_value(key: str, value: Any, folder: Path) -> Any:
    if key == "code":
        if not isinstance(value, str) or not value.isprintable() or not value:
            raise IpdecError(f"code must be a file name in quotes, with / in paths, not {value!r}")
        if names_standard_code(value, folder):
            return standard_code(value)
        return relative_to(folder, value)
    if key == "channel":
        return channel_value(value, folder)
    if key in ARRAYS:
        return array_value(key, value, folder)
    if key in UNSENT:
        return value  # Checked with the code, whose length it needs.
    if key in FORMAT_SETTINGS:
        raise IpdecError(f"{key} is a number format; move it below a line [formats]")
    if key not in _TOP_SETTINGS:
        raise _unknown_key(key)
    value = _TOP_SETTINGS[key].checked(value)
    if key == "module_name":
        check_module_name(value)
    return value


def _format_value(key: str, value: Any) -> Any:
    if key in _TOP_KEYS:
        raise IpdecError(f"{key} is no number format; move it above the line [formats]")
    if key not in FORMAT_SETTINGS:
        raise _unknown_key(key)
    return FORMAT_SETTINGS[key].checked(value)


def _synthesis_value(key: str, value: Any) -> Any:
    if key not in SYNTHESIS_SETTINGS:
        raise IpdecError(
            f"[synthesis] takes {', '.join(SYNTHESIS_SETTINGS)}, not {key!r}; other settings go "
            "above it"
        )
    return SYNTHESIS_SETTINGS[key].checked(value)


def _unknown_key(key: str) -> IpdecError:
    if key in SYNTHESIS_SETTINGS:
        return IpdecError(f"{key} is for 'ipdec synth'; move it below a line [synthesis]")
    known = [*_TOP_KEYS, *FORMAT_SETTINGS]
    close = ["channel"] if key == "taps" else difflib.get_close_matches(key.lower(), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
    return IpdecError(f"unknown key {key!r}; {hint}")


def save_config(config: Config, folder: str | Path) -> Path:
    """Write the configuration and its code into `folder`. Returns the file for `load_config`."""
    write_files(folder, design_files(config, folder))
    return Path(folder) / CONFIG_NAME
