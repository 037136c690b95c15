from contextlib import ExitStack

import pytest


@pytest.fixture
def serve(tmp_path):
    """Starts the stand-in servers in this process, in lockstep, and writes a stand file for them.

    `serve(family, faults=["e-stop@2"], edits={"timeout = 2": "timeout = 0.5"})` returns the `StandServer`,
    with the file as `.stand_file` and what it says as `.stand`.
    """
    from rig._stand.loading import load_stand
    from rig._stand.stand_in import stand_in_text
    from sim._bench.faults import parse_fault
    from sim._servers.server import StandServer

    with ExitStack() as stack:

        def start(family="x-series", *, faults=(), edits=None, **options):
            options = {"lockstep": True, "record": True} | options
            server = stack.enter_context(StandServer(family, faults=map(parse_fault, faults), **options))
            server.clock.patience = 30  # a busy machine must not pass for a dead controller
            text = stand_in_text(family, server.address, server.instrument_address)
            for old, new in (edits or {}).items():
                assert old in text
                text = text.replace(old, new)
            server.stand_file = tmp_path / f"stand-{server.address.rpartition(':')[2]}.toml"
            server.stand_file.write_text(text, encoding="utf-8")
            server.stand = load_stand(server.stand_file)
            return server

        yield start
