"""The `[design]` flags that every command shares: a configuration file, and overrides."""

import argparse
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ipdec.model.channels.channel import NAMED_TAPS, Channel
from ipdec.model.channels.complex_taps import ComplexTaps
from ipdec.model.channels.noise import CorrelatedNoise
from ipdec.model.design.channel_settings import (
    ARRAYS,
    CHANNEL_FILE_SETTINGS,
    CHANNEL_SETTINGS,
    KINDS,
    MODULATION,
    PAGE_WIDTH,
    channel_of,
    channel_source,
)
from ipdec.model.design.config import FORMAT_SETTINGS, SETTINGS, Config
from ipdec.model.design.config_file import (
    IGNORE_PUNCTURING,
    LIFTING_SIZE,
    TRIM_CODE,
    UNSENT,
    build_config,
    code_of,
    read_settings,
)
from ipdec.model.design.design_warnings import design_warnings
from ipdec.model.design.given import VERSION
from ipdec.model.design.settings import Setting
from ipdec.model.errors import IpdecError
from ipdec.model.io.text_files import open_bytes

from .options import warn

_ALL_SETTINGS = {**SETTINGS, **FORMAT_SETTINGS}
_METAVARS = {int: "N", float: "X", str: "NAME"}


def add_design_arguments(parser: argparse.ArgumentParser) -> None:
    design = parser.add_argument_group("design")
    design.add_argument(
        "--config", type=Path, metavar="FILE.toml", help="settings, which these flags override"
    )
    add_code_arguments(design)
    _add_flag(design, TRIM_CODE)
    design.add_argument(
        "--channel",
        metavar="NAME|TAPS|FILE",
        help=f"{', '.join(NAMED_TAPS)}, taps such as -1,0.5 or 1,0.5j, or a file: taps, A and b, "
        "or S-parameters (default: dicode)",
    )
    for name, text in ARRAYS.items():
        design.add_argument(f"--{name.replace('_', '-')}", metavar="NUMBERS|FILE", help=text)
    _add_flag(design, MODULATION, default="qpsk on complex taps, else bpsk")
    for setting in (PAGE_WIDTH, *CHANNEL_FILE_SETTINGS):
        _add_flag(design, setting, default="found" if setting.kind is str else "none")
    formats = parser.add_argument_group("number formats")
    for name, setting in _ALL_SETTINGS.items():
        _add_flag(formats if name in FORMAT_SETTINGS else design, setting)


def add_code_arguments(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--code",
        metavar="FILE|NAME",
        help="parity-check matrix, or a name from 'ipdec code --list' "
        "(default: a regular (204,102) code)",
    )
    add_code_details(group)


def add_code_details(group: argparse._ActionsContainer) -> None:
    for name, text in UNSENT.items():
        group.add_argument(f"--{name}", action="append", metavar="COLUMNS", help=text)
    _add_flag(group, IGNORE_PUNCTURING)
    _add_flag(group, LIFTING_SIZE, default="the file's")


def code_flags(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the flags give of the code."""
    if args.punctured and args.ignore_puncturing:
        raise IpdecError("--punctured and --ignore-puncturing contradict each other; give one")
    names = "code", LIFTING_SIZE.name, *UNSENT, IGNORE_PUNCTURING.name
    given = {name: getattr(args, name) for name in names}
    if args.punctured:
        given[IGNORE_PUNCTURING.name] = False
    return {name: value for name, value in given.items() if value is not None}


def _add_flag(
    group: argparse._ActionsContainer, setting: Setting, default: Any = "derived"
) -> None:
    text = setting.help.replace("%", "%%")
    if setting.kind is bool:
        group.add_argument(setting.flag, action=argparse.BooleanOptionalAction, help=text)
        return

    def parse(word: str) -> Any:
        try:
            return setting.kind(word)
        except ValueError:
            raise argparse.ArgumentTypeError(f"must be {setting.allowed}, not {word!r}") from None

    metavar = "IN:OUT" if setting.name == "channel_ports" else _METAVARS[setting.kind]
    default = default if setting.default is None else setting.default
    if setting in FORMAT_SETTINGS.values():
        default = f"derived, usually {default}"
    group.add_argument(
        setting.flag,
        dest=setting.name,
        type=parse,
        metavar="|".join(setting.choices) if setting.choices else metavar,
        help=f"{text} (default: {default})",
    )


@contextmanager
def held_open(*paths: str | Path | None) -> Iterator[None]:
    """Within the block these may be read again. A pipe would give its content only once."""
    with ExitStack() as stack:
        for path in paths:
            if path and os.path.exists(path) and not os.path.isdir(path):
                stack.enter_context(open_bytes(path))
        yield


def settings_from(args: argparse.Namespace) -> dict[str, Any]:
    settings = read_settings(args.config) if args.config else {}
    if args.code is not None:
        settings.pop(LIFTING_SIZE.name, None)  # It belongs to the file that the flag replaces.
    settings |= code_flags(args)
    details = [setting.name for setting in CHANNEL_SETTINGS]
    if kinds := [kind for kind in KINDS if getattr(args, kind) is not None]:
        # New gains or a new kernel keep the file's modulation or width. Other details are dropped.
        keeps = kinds[0] != "channel" and kinds[0] in settings
        replaced = [*KINDS, *([] if keeps else details)]
        settings = {name: value for name, value in settings.items() if name not in replaced}
    for name in (TRIM_CODE.name, *_ALL_SETTINGS, *details):
        if getattr(args, name) is not None:
            settings[name] = getattr(args, name)
    for name in ("channel", *ARRAYS):
        if getattr(args, name) is not None:
            settings[name] = channel_source(getattr(args, name), Path())
    return settings


def take_channel_settings(args: argparse.Namespace, text: str) -> dict[str, Any]:
    """Of a channel other than the design's. It takes the flags that say how to read its file."""
    settings = {"channel": channel_source(text, Path())}
    for name in (setting.name for setting in CHANNEL_FILE_SETTINGS):
        if getattr(args, name) is not None:
            settings[name] = getattr(args, name)
            setattr(args, name, None)
    return settings


def other_channel(settings: dict[str, Any], config: Config) -> Channel:
    """For the frames of `config`. It has the modulation and the noise of the design's own."""
    own = config.channel
    if isinstance(own, CorrelatedNoise):
        settings, own = settings | {"noise_correlation": np.array(own.correlation)}, own.source
    if isinstance(own, ComplexTaps):
        settings = settings | {MODULATION.name: own.recipe[MODULATION.name]}
    channel = channel_of(settings, config.code.n_sent)
    assert channel is not None
    return channel


def quiet_config_from(args: argparse.Namespace) -> Config:
    """For a command that gives `warnings_of` itself, once it knows the channel."""
    settings = settings_from(args)
    return build_config(settings, code_of(settings))


def config_from(args: argparse.Namespace) -> Config:
    """The design, after warnings about what will hurt its decoding."""
    config = quiet_config_from(args)
    for warning in warnings_of(config, args):
        warn(warning)
    return config


def warnings_of(
    config: Config, args: argparse.Namespace, offset: float = 0.0, scale: float | None = None
) -> list[str]:
    found = design_warnings(config, offset, scale)
    if args.config and args.version is None and config != replace(config, version=VERSION):
        found.append(
            f"{args.config} is a version {config.version} design, and keeps its decisions. Version "
            f"{VERSION} derives other settings for it, which decode better: write "
            f"version = {VERSION} in the file, or pass --config-version {VERSION}"
        )
    return found
