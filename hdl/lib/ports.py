"""Wiring for flat ports, which `wiring.connect` cannot pick out of a component."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Member


def pass_through(m: Module, ports: Mapping[str, Member], outer: Any, inner: Any) -> None:
    """Joins the ports of `inner` to those of the same names on `outer`, which holds it."""
    for name, member in ports.items():
        outside, inside = getattr(outer, name), getattr(inner, name)
        m.d.comb += inside.eq(outside) if member.flow == In else outside.eq(inside)
