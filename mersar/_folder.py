"""Writing a command's folder: all of it or none, and never over a file of the user's."""

import hashlib
import json
import os
import shutil
import sys
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mersar._errors import InputError
from mersar._files import FULL_DISK, cannot_write, make_folder, write_text
from mersar._unlisted import unlisted_outputs

MANIFEST_NAME = ".mersar-files.json"
FORMAT_VERSION = 1
_STAGE = "mersar-unfinished-{}-"


class _Entry(NamedTuple):
    command: str
    sha256: str


@contextmanager
def writing(
    folder: Path,
    command: str,
    names: Collection[str],
    *,
    inputs: Iterable[object] = (),
    keep: Collection[str] = (),
    salvage: Collection[str] = (),
) -> Iterator[Path]:
    """Yield an empty staging folder, whose files move into `folder` if the block ends without an error.

        with writing(out, "size", ["size.json", "report.html"], inputs=[config.signal.file]) as stage:
            sizing = find_size(...)  # The long work goes inside, so that a refusal comes before it.
            write_text(stage / "size.json", ...)

    A manifest in `folder` holds the digest of each file that mersar wrote, and its command. The new files
    replace all that the same command wrote there before. Other commands' files stay, unless one has the same
    name. If that would replace or remove a file that mersar did not write, or one that was changed since,
    InputError is raised: on entry, and again at the end. A full disk raises InputError too.

    Args:
        folder: It is made if need be, and removed again if nothing comes of the block.
        command: One word, such as "run".
        names: The files that the block may write, such as "rtl/top.sv", for the check on entry. The block
            makes its own subfolders. A file that is not named here is checked only at the end.
        inputs: The files that the work reads, which are neither replaced nor removed. Whatever is no path,
            such as None, is passed over.
        keep: Earlier files that stay, changed or not, unless the block writes them.
        salvage: Files that stay in the staging folder after an interrupt or a crash, as all do after a kill.
            The command's next success in `folder` clears them away.
    """
    target = _Target(folder, command, inputs, keep)
    target.check(names)
    new_folders = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    stage = folder / (_STAGE.format(command) + uuid.uuid4().hex[:8])
    saved: Collection[str] = ()
    try:
        make_folder(folder)
        with ExitStack() as stack:
            with _locked(folder):
                stage.mkdir()
                stack.enter_context(_locked(stage))
            yield stage
            with _locked(folder):
                target.commit(stage)
                _clear_abandoned(folder, command)
    except InputError as error:
        error.args = (str(error).replace(str(stage), str(folder)),)
        raise
    except BaseException as error:
        if isinstance(error, OSError) and (error.errno in FULL_DISK or stage.name in str(error.filename)):
            raise cannot_write(f"to {folder}", error) from None
        saved = [name for name in salvage if os.path.exists(stage / name)]
        if saved:
            error.add_note(f"The unfinished {' and '.join(saved)} are in {stage}.")
        raise
    finally:
        if saved:
            _remove(stage, set(_files_in(stage)) - set(saved))
        else:
            shutil.rmtree(stage, ignore_errors=True)
        with suppress(OSError):
            for path in new_folders:
                path.rmdir()


def is_replaceable(folder: Path, name: str) -> bool:
    """Whether `writing` would let a command write that file."""
    target = _Target(folder, "", (), ())
    try:
        return target.objection(name, target.entries()) is None
    except OSError:
        return False


class _Target:
    def __init__(self, folder: Path, command: str, inputs: Iterable[object], keep: Collection[str]) -> None:
        self._folder, self._command, self._keep = folder, command, keep
        self._inputs = {os.path.realpath(path) for path in inputs if isinstance(path, str | os.PathLike)}
        self._digests: dict[object, str] = {}

    def entries(self) -> dict[str, _Entry]:
        """The manifest, and the files of a release that wrote none."""
        entries = _read_manifest(self._folder / MANIFEST_NAME)
        listed = {entry.command for entry in entries.values()}
        for name, command, is_intact in unlisted_outputs(self._folder, listed):
            if name not in entries:
                entries[name] = _Entry(command, self._digest(self._folder / name) if is_intact else "")
        return entries

    def objection(self, name: str, entries: dict[str, _Entry]) -> str | None:
        path = self._folder / name
        if not os.path.lexists(path):
            return None
        if self._is_input(name):
            return "which the platform reads"
        if name not in entries or path.is_symlink() or not path.is_file():
            return "which mersar did not write"
        return (
            None if self._digest(path) == entries[name].sha256 else "which was changed after mersar wrote it"
        )

    def check(self, names: Collection[str]) -> tuple[dict[str, _Entry], list[str]]:
        """The entries that stay, and the files that go."""
        try:
            entries = self.entries()
            earlier = [
                name
                for name, entry in entries.items()
                if entry.command == self._command and name not in self._keep and not self._is_input(name)
            ]
            going = list(dict.fromkeys([*names, *earlier]))
            objections = {name: why for name in going if (why := self.objection(name, entries))}
        except OSError as error:
            raise InputError(
                f"cannot read {error.filename}: {error.strerror}. Choose another folder with --out."
            ) from None
        if objections:
            files = ", and your ".join(f"{self._folder / name}, {why}" for name, why in objections.items())
            raise InputError(
                f"Writing to {self._folder} would replace your {files}. "
                f"Move {'it' if len(objections) == 1 else 'them'} away, or choose another folder with --out."
            )
        staying = {name: entry for name, entry in entries.items() if name not in going}
        return staying, going

    def commit(self, stage: Path) -> None:
        """Every old file leaves before a new one comes, so that not even a kill leaves some of each."""
        folder, old = self._folder, stage / ".replaced"
        new = {name: _Entry(self._command, self._digest(stage / name)) for name in _files_in(stage)}
        staying, going = self.check(new)
        files = {name: entry._asdict() for name, entry in sorted((staying | new).items())}
        manifest = {"format_version": FORMAT_VERSION, "files": files}
        write_text(stage / MANIFEST_NAME, json.dumps(manifest, indent=1) + "\n")
        with suppress(FileNotFoundError):
            old.mkdir()
            shutil.copyfile(folder / MANIFEST_NAME, old / MANIFEST_NAME)
        with ExitStack() as undo:
            for name in going:
                undo.callback(_move, old / name, folder / name)
                _move(folder / name, old / name)
            undo.callback(_move, old / MANIFEST_NAME, folder / MANIFEST_NAME)
            _move(stage / MANIFEST_NAME, folder / MANIFEST_NAME)
            for name in new:
                undo.callback(_remove, folder, [name])
                _move(stage / name, folder / name)
            undo.pop_all()
        _remove(folder, set(going) - set(new))

    def _is_input(self, name: str) -> bool:
        return os.path.realpath(self._folder / name) in self._inputs

    def _digest(self, path: Path) -> str:
        status = path.stat()
        stamp = path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if stamp not in self._digests or status.st_size < 1 << 20:
            with path.open("rb") as file:
                self._digests[stamp] = hashlib.file_digest(file, "sha256").hexdigest()
        return self._digests[stamp]


def _read_manifest(path: Path) -> dict[str, _Entry]:
    if not os.path.lexists(path):
        return {}
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        manifest = json.loads(path.read_bytes() if path.is_file() else b"")
        files = manifest["files"]
        entries = {name: _Entry(str(each["command"]), str(each["sha256"])) for name, each in files.items()}
        is_inside = not any(os.path.isabs(name) or ".." in Path(name).parts for name in entries)
        if manifest["format_version"] == FORMAT_VERSION and is_inside:
            return entries
    raise InputError(
        f"{path} is damaged, or from a later mersar, so the files that mersar wrote there cannot be told "
        "from yours. Empty that folder, or choose another with --out."
    )


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _move(source: Path, target: Path) -> None:
    if os.path.lexists(source):
        make_folder(target.parent)
        source.replace(target)


def _remove(folder: Path, names: Iterable[str]) -> None:
    """With the subfolders that this leaves empty."""
    for name in names:
        with suppress(OSError):
            (folder / name).unlink(missing_ok=True)
            for parent in PurePosixPath(name).parents[:-1]:
                (folder / parent).rmdir()


def _clear_abandoned(folder: Path, command: str) -> None:
    for stage in folder.glob(_STAGE.format(command) + "[0-9a-f]" * 8):
        with _locked(stage, wait=False) as is_abandoned:
            if is_abandoned:
                shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _locked(folder: Path, *, wait: bool = True) -> Iterator[bool]:
    """Whether the lock is ours. Where folders cannot be locked, the work goes on without."""
    with ExitStack() as stack:
        is_ours = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
                is_ours = True
        yield is_ours
