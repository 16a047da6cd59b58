"""longstep plot: draws one of Longstep's files as a picture."""
import argparse
import sys
from pathlib import Path
from typing import NoReturn


def refuse(message: str, status: int = 2) -> NoReturn:
    print(f"longstep: {message}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    parser = argparse.ArgumentParser(prog="longstep plot", description="Draws a result as a picture.")
    parser.add_argument("file", type=Path)
    parser.add_argument("-o", "--output", type=Path, help="the picture (default: FILE with .png)")
    parser.add_argument("--field", action="append", help="draw this field only; may be repeated")
    parser.add_argument(
        "--time", type=float, action="append", help="draw the snapshot nearest this time; may be repeated"
    )
    arguments = parser.parse_args()
    try:
        import results
    except ImportError as error:
        refuse(f"plotting needs matplotlib and h5py ({error}); LONGSTEP_PYTHON names another Python", 1)

    picture = arguments.output or arguments.file.with_suffix(".png")
    try:
        figure = results.draw(arguments.file, arguments.field, arguments.time)
    except (OSError, KeyError, ValueError) as error:
        refuse(f"{arguments.file}: {error}")
    try:
        figure.savefig(picture, dpi=110)
    except (OSError, ValueError) as error:
        refuse(f"cannot write '{picture}': {error}")
    print(picture)


if __name__ == "__main__":
    main()
