"""What the slow verification jobs share: their flags, their processes and their exit."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from ipdec.model.errors import IpdecError

Item = TypeVar("Item")
Result = TypeVar("Result")


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number, 1 or more, not {text!r}")
    return int(text)


def parser_for(module: str, description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog=f"python -m ipdec.sim.campaigns.{module}", description=description
    )


def add_jobs_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=count, default=os.cpu_count(), metavar="N", help="(default: every core)"
    )


def in_order(work: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> Iterator[Result]:
    pool = ProcessPoolExecutor(jobs)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def exit_with(main: Callable[[], int]) -> None:
    try:
        sys.exit(main())
    except IpdecError as error:
        sys.exit(f"ipdec: error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
