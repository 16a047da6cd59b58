"""Prints "N passed, N failed" for meson's testlog.json, counting the tests inside each program."""
import json
import re
import sys


def count(output: str, succeeded: bool) -> tuple[int, int]:
    """Reads the closing line of Check or pytest. A program that died without one is one failure."""
    passed = failed = 0
    if check := re.search(r"Checks: (\d+), Failures: (\d+), Errors: (\d+)", output):
        failed = int(check[2]) + int(check[3])
        passed = int(check[1]) - failed
    elif closing := re.findall(r"^.*\d+ (?:passed|failed|error).* in [\d.]+s.*$", output, re.MULTILINE):
        passed = sum(map(int, re.findall(r"(\d+) passed", closing[-1])))
        failed = sum(map(int, re.findall(r"(\d+) (?:failed|error)", closing[-1])))
    elif succeeded:
        passed = 1
    return passed, failed if succeeded else max(failed, 1)


def main(path: str) -> int:
    with open(path, encoding="utf-8") as log:
        programs = [json.loads(line) for line in log]
    counts = [count(program.get("stdout", ""), program["result"] == "OK") for program in programs]
    passed, failed = sum(pair[0] for pair in counts), sum(pair[1] for pair in counts)
    print(f"{passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
