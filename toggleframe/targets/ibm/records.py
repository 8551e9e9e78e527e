"""The file that is kept for each submitted job, so that a job is never paid for twice."""

import dataclasses
import hashlib
import json
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import platformdirs

from toggleframe import files
from toggleframe.errors import ToggleframeError

_VERSION = 1
_MAX_BYTES = 16 * files.MEBIBYTE


def records_folder() -> Path:
    """Where the records are kept."""
    return platformdirs.user_state_path("toggleframe") / "jobs"


@dataclass
class JobRecord:
    """One submission.

    Attributes:
        key: A digest of what the user asked for. The compiled circuits would not do: they change whenever
            IBM recalibrates the device.
        tag: A tag that only this job has at IBM. It finds the job if its id never arrived.
        registers: For each circuit, the classical bits in each register.
        context: What the experiment needs to know about the circuits as they were submitted.
        job_id: Empty until IBM has answered.
        collected: Whether the results have been downloaded.
    """

    key: str
    tag: str
    registers: list[dict[str, list[int]]]
    context: dict[str, Any]
    job_id: str = ""
    collected: bool = False

    @classmethod
    def new(cls, key: str, registers: list[dict[str, list[int]]], context: dict[str, Any]) -> Self:
        """A record with a fresh tag."""
        return cls(key, f"tf-{secrets.token_hex(8)}", registers, context)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a record."""
        remedy = "Restore it, or look for its job on IBM Quantum Platform and then delete the file."
        try:
            document = json.loads(files.read_text(path, max_bytes=_MAX_BYTES))
        except (ValueError, RecursionError) as error:
            raise ToggleframeError(f"The job record {path} is damaged ({error}). {remedy}") from error
        files.check_format(document, str(path), kind="job", version=_VERSION)
        kinds = {"key": str, "tag": str, "registers": list, "context": dict, "job_id": str, "collected": bool}
        for name, kind in kinds.items():
            if not isinstance(document.get(name), kind):
                raise ToggleframeError(f"The job record {path} is damaged: it has no usable {name}. {remedy}")
        record = cls(**{name: document[name] for name in kinds})
        # An edit that kept every type could still put the job's bits under the wrong labels.
        if document.get("checksum") != record._checksum():
            raise ToggleframeError(f"The job record {path} was changed after it was written. {remedy}")
        return record

    @classmethod
    def all_for(cls, key: str) -> list[Self]:
        """The records of one request."""
        return [cls.load(path) for path in sorted(records_folder().glob(f"{key}-*.json"))]

    @property
    def path(self) -> Path:
        """The record's file."""
        return records_folder() / f"{self.key}-{self.tag}.json"

    def save(self) -> None:
        """Write the record, all at once or not at all."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ToggleframeError(
                f"Cannot create {self.path.parent} to keep the job's id: {error.strerror}. Make it writable."
            ) from error
        document = {"format": "toggleframe.job", "version": _VERSION, **dataclasses.asdict(self)}
        files.write_file(self.path, json.dumps(document | {"checksum": self._checksum()}, indent=1) + "\n")

    def delete(self) -> None:
        """Forget a job that has no results."""
        self.path.unlink(missing_ok=True)

    def _checksum(self) -> str:
        fields = [self.key, self.tag, self.registers, self.context, self.job_id]
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()[:16]
