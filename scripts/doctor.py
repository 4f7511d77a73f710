"""``survnet doctor``"""

from dataclasses import asdict

import typer

from .common.console import print_json, print_stdout
from .common.inputs import JsonOption


def doctor(as_json: JsonOption = False) -> None:
    """Check whether this machine can emulate, and say how to get what is missing."""
    from ..emulation import diagnose

    checks = diagnose()
    ok = all(check.ok for check in checks)
    if as_json:
        print_json({"ok": ok, "checks": [asdict(check) for check in checks]})
    else:
        for check in checks:
            print_stdout(f"{'ok     ' if check.ok else 'MISSING'} {check.name}: {check.detail}")
            if check.mend:
                print_stdout(f"        to mend: {check.mend}")
        print_stdout("run and up will work" if ok else "embed and verify work; run and up do not")
    raise typer.Exit(0 if ok else 3)
