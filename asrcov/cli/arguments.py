"""Every command's arguments."""

import argparse
from pathlib import Path


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="asrcov", description="Train, compare and use HMM speech recognisers."
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")
        added.add_argument("-q", "--quiet", action="store_true", help="print no progress")
        return added

    run = command("run", "train, decode and score")
    run.add_argument("-m", "--multirun", action="store_true", help="sweep over KEY=A,B,...")
    run.add_argument("--show", action="store_true", help="print every setting, and stop")
    run.add_argument("--config-dir", type=Path, metavar="DIR", help="a folder of your own groups")
    run.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="see `asrcov list`")
    return top
