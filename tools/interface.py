"""Lists what scripts can rely on in the program, one fact a line, by running it.

    interface.py PROGRAM            prints the facts
    interface.py PROGRAM FILE...    fails unless every fact in the files still holds

The facts are flags with their choices and defaults, exit statuses, the routes of the live view, the keys of every JSON
output with their types, and the columns of every CSV output with their places.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from pathlib import Path

SECONDS_ALLOWED = 60
BER = "ber --code golay --ebn0 2 --frame-errors 5"
FAILURES = "failures --ebn0 2 --frame-errors 5"
# The commands that make the files which the others read.
PREPARATION = [
    "tx --link tpc -i message -o file.sigmf --transfer-id 1 --frequency 435M",
    "tx --link tpc -i message -o file.cf32 --transfer-id 1",
    "tx --link ax100 -i message -o frames.wav",
    "rx --link tpc -i file.sigmf --record recorded",
]
JSON_OUTPUTS = [
    "rx --link tpc -i file.sigmf --output-format jsonl",
    "rx --link ax100 -i frames.wav --output-format jsonl",
    "info file.sigmf --output-format json",
    "info recorded.sigmf-meta --output-format json",
    "bench --code golay --ebn0 3 --seconds 0.05 --output-format json",
    "bench --code rs --byte-errors 4 --seconds 0.05 --output-format json",
    f"{BER} --output-format json",
    f"{FAILURES} --output-format json",
]
CSV_OUTPUTS = [f"{BER} --output-format csv", f"{FAILURES} --output-format csv"]
STATUSES = [
    "--version",
    "rx --link tpc -i file.cf32",
    "rx --link tpc -i cut.cf32",
    "rx --link tpc -i frames.wav",
    "rx --link ccsds -i file.cf32",
    "rx --link tpc -i missing.cf32",
    "rx --link nonsense",
    "rx --nonsense",
    "tx --link tpc -i message -o message",
    "encode --code golay -i message",
    "decode --code tpc -i message",
    "channel --snr 3 -i file.cf32",
    "convert -i file.cf32 -o converted.wav",
    "loopback --frames 5 --ebn0 6",
    "loopback --code uncoded --ebn0 0 -i message",
    "plot message",
    "matrix peg-512",
    "list --link tpc",
    "completions bash",
]


class Program:
    def __init__(self, path: Path, folder: Path) -> None:
        self.path = path
        self.folder = folder

    def run(self, line: str) -> subprocess.CompletedProcess[bytes]:
        command = [str(self.path), *line.split()]
        return subprocess.run(command, cwd=self.folder, input=b"", capture_output=True, timeout=SECONDS_ALLOWED, check=False)

    def output(self, line: str) -> str:
        result = self.run(line)
        if result.returncode != 0:
            sys.exit(f"{line}: {result.stderr.decode()}")
        return result.stdout.decode(errors="replace")


def flags(program: Program) -> Iterator[str]:
    commands = program.output("--help").split("Commands:\n")[1].split("\n\n")[0]
    for command in re.findall(r"^  ([a-z]+) ", commands, re.MULTILINE):
        if command == "help":
            continue
        # The short help has each option, with its default and its choices, in one entry.
        text = program.output(f"{command} -h").split("Examples:")[0]
        for entry in re.split(r"\n(?= {2,6}-)", text)[1:]:
            found = re.match(r" *(?:(-\w), )?(--[\w-]+)( \[?<)?", entry)
            if found is None:
                sys.exit(f"{command}: cannot read the help of {entry!r}")
            flag = f"{command} {found[2]}"
            yield f"flag {flag} takes {({None: 'no', ' <': 'a', ' [<': 'an optional'})[found[3]]} value"
            aliases = [found[1], *re.findall(r"\[alias(?:es)?: ([\w-]+)\]", entry)]
            yield from (f"flag {flag} is also {alias}" for alias in aliases if alias)
            yield from (f"flag {flag} is by default {value}" for value in re.findall(r"\[default: (\S+)\]", entry))
            for choices in re.findall(r"\[possible values: ([^]]+)\]", entry):
                yield from (f"flag {flag} may be {choice}" for choice in choices.split(", "))


def keys(value: object, path: str = "") -> Iterator[str]:
    """The path to each value in a JSON document, with its type. A null only shows that its key is there."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")
    elif value is not None:
        kind = "truth value" if isinstance(value, bool) else "text" if isinstance(value, str) else "number"
        yield f"{path} is a {kind}"


def outputs(program: Program) -> Iterator[str]:
    for line in JSON_OUTPUTS:
        document = json.JSONDecoder().raw_decode(program.output(line))[0]
        yield from (f"json of `{line}`: {key}" for key in keys(document))
    metadata = json.loads((program.folder / "recorded.sigmf-meta").read_text())
    yield from (f"json of `rx --record`: {key}" for key in keys(metadata))
    for line in CSV_OUTPUTS:
        columns = program.output(line).splitlines()[0].split(",")
        yield from (f"csv of `{line}`: column {place} is {name}" for place, name in enumerate(columns, 1))
    yield from (f"status of `{line}`: {program.run(line).returncode}" for line in STATUSES)


def routes(program: Program, line: str, samples: bytes) -> Iterator[str]:
    """What the live view of a running command answers, once it has something to show."""
    command = [str(program.path), *line.split(), "--monitor", "127.0.0.1:0"]
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        try:
            assert child.stdin and child.stderr
            child.stdin.write(samples)
            child.stdin.flush()
            address = next(word for said in child.stderr for word in said.decode().split() if word.startswith("http://"))
            for route in ["", "state", "state?since=1", "nothing"]:
                try:
                    with browser.open(address + route, timeout=SECONDS_ALLOWED) as answer:
                        yield f"route of `{line}`: /{route} gives {answer.status} {answer.headers.get_content_type()}"
                except urllib.error.HTTPError as refusal:
                    yield f"route of `{line}`: /{route} gives {refusal.code}"
            for _ in range(20):
                time.sleep(0.1)
                with browser.open(address + "state", timeout=SECONDS_ALLOWED) as answer:
                    yield from (f"json of `{line}` at /state: {key}" for key in keys(json.load(answer)))
        finally:
            child.kill()


def facts(path: Path) -> set[str]:
    with tempfile.TemporaryDirectory() as name:
        program = Program(path.resolve(), Path(name))
        (program.folder / "message").write_bytes(bytes(range(250)) * 8 + b"!")
        for line in PREPARATION:
            program.output(line)
        samples = (program.folder / "file.cf32").read_bytes()
        (program.folder / "cut.cf32").write_bytes(samples[: len(samples) // 16 * 8])
        views = [*routes(program, "rx --link tpc --follow", samples), *routes(program, "loopback", b"")]
        return {*flags(program), *outputs(program), *views}


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    present = facts(Path(sys.argv[1]))
    if len(sys.argv) == 2:
        print("\n".join(sorted(present)))
        return 0
    promised = {fact for name in sys.argv[2:] for fact in Path(name).read_text().splitlines()}
    for fact in sorted(promised - present):
        print(f"no longer true: {fact}")
    print(f"{len(promised & present)} of {len(promised)} released facts hold")
    return 0 if promised <= present else 1


if __name__ == "__main__":
    sys.exit(main())
