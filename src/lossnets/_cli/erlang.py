"""``lossnets erlang``."""

import argparse
import json

from lossnets import InputError, erlang
from lossnets._cli.options import Add


def add_options(add: Add) -> None:
    add("--load", type=float, help="arrival rate times mean service time")
    add("--servers", type=float, help="whole or fractional")
    add("--blocking", type=float, help="the share of customers lost, such as 0.01")
    add("--json", action="store_true", help="print JSON")


def run(options: argparse.Namespace) -> None:
    """Erlang B: give two of load, servers and blocking, and get the third."""
    load, servers, blocking = options.load, options.servers, options.blocking
    if [load, servers, blocking].count(None) != 1:
        raise InputError("give exactly two of --load, --servers and --blocking")
    if load is None:
        load = erlang.load(servers, blocking)
    else:
        servers = erlang.servers(load, blocking) if servers is None else servers
        blocking = erlang.blocking(load, servers)
    result = {"load": load, "servers": int(servers) if servers % 1 == 0 else servers}
    result["blocking"] = blocking
    lines = (f"{name:<9}{value:.12g}" for name, value in result.items())
    print(json.dumps(result) if options.json else "\n".join(lines))
