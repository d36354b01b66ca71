"""Runs the hsdemix command, with its progress and warnings in QGIS."""

from __future__ import annotations

import json
import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path
from typing import IO, Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

COMMAND_SETTING = "HSDEMIX_COMMAND"
PROGRESS_LINE = re.compile(r"(\w+) (\d+)%")
# Where each stage begins and ends on the progress bar. The two reads of the scene take most of a run.
STAGES = {"survey": (0, 40), "fit": (40, 45), "score": (45, 85), "verify": (85, 90), "write": (90, 100)}
POLL_SECONDS = 0.1


def find_command() -> list[str]:
    given = ProcessingConfig.getSetting(COMMAND_SETTING) or os.environ.get(COMMAND_SETTING) or "hsdemix"
    path = Path(shutil.which(given) or given)
    if not path.is_file():
        raise QgsProcessingException(
            f"{given} is not found. Install hsdemix, and give its path in Settings > Options > Processing > Providers."
        )
    if path.suffix.lower() == ".cmd":
        # npm's wrapper on Windows would pass each argument through a shell, and outlive being cancelled.
        script = path.parent / "node_modules/hsdemix/dist/cli.js"
    else:
        script = path.resolve()
    if script.suffix != ".js":
        return [str(path)]
    # QGIS started from a desktop often lacks the shell's PATH. npm installs a command beside its own node.
    node = shutil.which("node", path=str(path.parent)) or shutil.which("node")
    if node is None:
        raise QgsProcessingException("node is not found. Install Node 20 or later, and put it on QGIS's PATH.")
    return [node, str(script)]


def _forward(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    for line in stream:
        lines.put(line.rstrip())
    lines.put(None)


def _show(line: str, feedback: QgsProcessingFeedback) -> None:
    progress = PROGRESS_LINE.match(line)
    if progress:
        feedback.setProgressText(line)
        start, end = STAGES.get(progress[1], (0, 0))
        feedback.setProgress(max(feedback.progress(), start + (end - start) * int(progress[2]) / 100))
    elif line.startswith("warning: "):
        feedback.pushWarning(line)
    else:
        feedback.pushInfo(line)


def _follow(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> list[str]:
    """Shows what the command says until it ends, and returns its error's lines."""
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_forward, args=(process.stderr, lines), daemon=True).start()
    errors: list[str] = []
    is_stopping = False
    while True:
        if feedback.isCanceled() and not is_stopping:
            # Asked once, hsdemix clears up and leaves an earlier run as it was.
            process.terminate()
            is_stopping = True
        try:
            line = lines.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            return errors
        if errors or line.startswith("error: "):
            errors.append(line)
        else:
            _show(line, feedback)


def run_json(arguments: list[str], feedback: QgsProcessingFeedback) -> dict[str, Any] | None:
    """What the command prints with --json, or None if it was cancelled."""
    with tempfile.TemporaryFile() as printed:
        with subprocess.Popen(
            [*find_command(), *arguments, "--json"],
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "HSDEMIX_PROGRESS_SECONDS": str(POLL_SECONDS)},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            errors = _follow(process, feedback)
        if feedback.isCanceled():
            return None
        if process.returncode != 0:
            raise QgsProcessingException("\n".join(errors) or f"hsdemix ended with code {process.returncode}.")
        feedback.setProgress(100)
        printed.seek(0)
        result: dict[str, Any] = json.load(printed)
        return result
