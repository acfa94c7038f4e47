"""The folder of a run: claiming it for writing, and opening it again."""

import json
import platform
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from porobayes.bayes.runs.fit import Fit
from porobayes.bayes.runs.inputs import identity, restore, snapshot
from porobayes.bayes.study.definition import Definition
from porobayes.data.tables import FILE, LINE
from porobayes.data.writing import to_csv, with_units
from porobayes.errors import InputError, suggest
from porobayes.files import PARTIAL_SUFFIX, write_atomically
from porobayes.version import __version__

RUN_FORMAT = 1
MANIFEST, SUMMARY, REPORT = "run.json", "summary.json", "report.html"
FITS, STUDY = "fits", "inputs/study.json"
REPORT_INDEX = "report-files.json"
_LOCK = ".lock"
_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "arviz-stats", "llvmlite", "numpy", "scipy")


def slug(text: str) -> str:
    """Users' text, made fit for a file name on any system."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:48]


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, and turn a failure to write into a message."""
    from filelock import FileLock, Timeout

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / _LOCK, timeout=0):
            yield
    except Timeout:
        raise InputError(
            f"{folder}: another porobayes is writing here. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror or error}). Free some space or choose "
            "another folder. Finished fits are kept, and the same command resumes."
        ) from None


def refuse_foreign(folder: Path, marker: str, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder for the output.")
    if overwrite or not folder.exists() or (folder / marker).exists():
        return
    if any(
        p.name not in (_LOCK, ".DS_Store") and p.suffix != PARTIAL_SUFFIX for p in folder.iterdir()
    ):
        raise InputError(
            f"{folder}: this folder holds other files, and is not porobayes's. Choose a new "
            "folder, or add --overwrite to write beside them."
        )


@contextmanager
def claimed(folder: Path, definition: Definition, overwrite: bool) -> Iterator[None]:
    """Make the folder this study's, and keep others out of it meanwhile."""
    stored = snapshot(definition)
    manifest = {
        "kind": "porobayes run",
        "format": RUN_FORMAT,
        "identity": identity(stored),
        "versions": versions(),
    }
    refuse_foreign(folder, MANIFEST, overwrite)
    with writing_to(folder):
        was_this_run = False
        if (folder / MANIFEST).exists():
            try:
                was_this_run = read_manifest(folder)["identity"] == manifest["identity"]
            except InputError:
                if not overwrite:
                    raise
            if not was_this_run and not overwrite:
                raise InputError(
                    f"{folder}: this holds a run of a different study, data or seed. Choose a new "
                    "folder, or add --overwrite to replace it (unchanged fits are reused)."
                )
        if not was_this_run:
            (folder / SUMMARY).unlink(missing_ok=True)
            remove_report(folder)
        write_json(folder / MANIFEST, manifest)
        for pattern in (".*", f"{FITS}/.*", "inputs/.*"):
            for leftover in folder.glob(pattern + PARTIAL_SUFFIX):
                leftover.unlink()
        write_json(folder / STUDY, stored, indent=None)
        frame = definition.table.frame.rename(columns={FILE: "source file", LINE: "source line"})
        write_atomically(folder / "inputs/data.csv", to_csv(with_units(frame)))
        if definition.source.text:
            write_atomically(folder / "inputs/study.toml", definition.source.text)
        yield


def record_report(folder: Path, names: Iterable[str]) -> None:
    """Adds these to the files that `remove_report` takes away."""
    earlier = []
    with suppress(OSError, ValueError):
        earlier = json.loads((folder / REPORT_INDEX).read_bytes())
    write_json(folder / REPORT_INDEX, sorted({*earlier, *names}))


def remove_report(folder: Path) -> None:
    """Only the files that an earlier report wrote, and none that a user put beside them."""
    with suppress(OSError, ValueError, TypeError):
        for name in json.loads((folder / REPORT_INDEX).read_bytes()):
            if re.fullmatch(
                r"(figures/|tables/)?[a-z0-9][a-z0-9_-]*\.(html|png|pdf|csv|tex|txt)", name
            ):
                (folder / name).unlink(missing_ok=True)
        (folder / REPORT_INDEX).unlink()


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"porobayes": __version__, "python": platform.python_version(), **libraries}


def write_json(path: Path, content: Any, indent: int | None = 1) -> None:
    write_atomically(
        path, json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n"
    )


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        if not isinstance(content, dict):
            raise ValueError("it holds no table")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: damaged or missing ({error}). Run the study again, with --overwrite."
        ) from None
    version = content.get("format", RUN_FORMAT)
    if not isinstance(version, int) or version > RUN_FORMAT:
        raise InputError(
            f"{path}: this run has format {version}, from a newer porobayes; this one reads up to "
            f"{RUN_FORMAT}. Upgrade porobayes."
        )
    return content


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder}: this is not a stored run. Name the folder that `porobayes run -o` wrote."
        )
    manifest = _read_json(folder / MANIFEST)
    if manifest.get("kind") != "porobayes run" or "identity" not in manifest:
        raise InputError(f"{folder / MANIFEST}: this is not porobayes's. Choose another folder.")
    return manifest


class StoredRun:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder)
        if not (folder / SUMMARY).exists():
            raise InputError(
                f"{folder}: this run did not finish. Give the same `porobayes run` command again to"
                " resume it."
            )
        self.summary = _read_json(folder / SUMMARY)
        if "analyses" not in self.summary:
            raise InputError(
                f"{folder / SUMMARY}: damaged. Run the study again; the fits are reused."
            )

    @cached_property
    def definition(self) -> Definition:
        try:
            return restore(_read_json(self.folder / STUDY))
        except (KeyError, TypeError) as error:
            raise InputError(
                f"{self.folder / STUDY}: damaged (at {error}). Run the study again."
            ) from None
        except InputError as error:
            if "no choice" not in str(error):
                raise
            raise InputError(
                f"{error} If the study has a law of your own, register that first, in Python."
            ) from None

    @property
    def is_trustworthy(self) -> bool:
        return all(analysis["verdict"]["best"] is not None for analysis in self.summary["analyses"])

    def result(self, group: str | None) -> dict[str, Any]:
        """The part of the summary that belongs to a `split` group."""
        by_group = {analysis["group"]: analysis for analysis in self.summary["analyses"]}
        if group is None and len(by_group) == 1:
            return next(iter(by_group.values()))
        if group not in by_group:
            problem = (
                "this run is split, so name a group"
                if group is None
                else f'there is no group "{group}"'
            )
            raise InputError(
                f"{self.folder}: {problem}. {suggest(group or '', filter(None, by_group))}"
            )
        return by_group[group]

    def entry(self, group: str | None, hypothesis: str | None) -> dict[str, Any]:
        """A hypothesis's part of the summary; by default the first that converged."""
        entries = {entry["name"]: entry for entry in self.result(group)["hypotheses"]}
        if hypothesis is None:
            return max(entries.values(), key=lambda entry: entry["converged"])
        if hypothesis not in entries:
            raise InputError(
                f'{self.folder}: there is no hypothesis "{hypothesis}".'
                f" {suggest(hypothesis, entries)}"
            )
        return entries[hypothesis]

    def path_of(self, entry: dict[str, Any]) -> Path:
        if not entry["file"]:
            raise InputError(
                f"{self.folder}: {entry['name']} has no draws, since {entry['faults'][0]}."
            )
        return self.folder / FITS / Path(entry["file"]).name

    def fit(self, entry: dict[str, Any]) -> Fit:
        from porobayes.bayes.runs.netcdf import read_fit

        try:
            return read_fit(self.path_of(entry))
        except (OSError, KeyError, RuntimeError, json.JSONDecodeError):
            raise InputError(
                f"{self.path_of(entry)}: damaged or missing. Run the study again; only this fit is"
                " redone."
            ) from None
