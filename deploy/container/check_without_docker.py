#!/usr/bin/python3
"""Follows the Dockerfile in clean Debian roots, on a clone of the committed tree, and runs the
result as a container engine would. It needs root, and takes one full compile."""

import argparse
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

SOURCE_DIR = Path(__file__).resolve().parents[2]
CLEAN_ROOT = SOURCE_DIR / "deploy/packaging/clean_root.sh"
SMOKE_TEST = SOURCE_DIR / "deploy/packaging/smoke_test.sh"


@dataclass
class Stage:
    root: Path
    workdir: str = "/"
    user: str = "0:0"
    env: list[str] = field(default_factory=lambda: ["PATH=/usr/local/bin:/usr/sbin:/usr/bin"])
    entrypoint: list[str] = field(default_factory=list)
    healthcheck: list[str] = field(default_factory=list)

    def run(self, script: str) -> None:
        run(CLEAN_ROOT, "run", self.root, "env", f"--chdir={self.workdir}", *self.env,
            "sh", "-c", script)

    def path(self, name: str) -> Path:
        return self.root / Path(self.workdir, name).relative_to("/")


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def expect(condition: object, what: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


def build(context: Path, base: Path) -> list[Stage]:
    """Knows only the instructions that the Dockerfile uses, and stops at any other."""
    text = (context / "deploy/container/Dockerfile").read_text().replace("\\\n", "")
    stages: dict[str, Stage] = {}
    stage: Stage
    for line in re.findall(r"^[^#\n].*", text, re.M):
        print(f"== {line}", flush=True)
        rest = line.split(maxsplit=1)[1]
        match line.split():
            case ["FROM", "debian:12-slim", *alias]:
                name = alias[1] if alias else "image"
                stage = Stage(context.with_name(name))
                stages[name] = stage
                run("cp", "--archive", base, stage.root)
            case ["WORKDIR", folder]:
                stage.workdir = folder
            case ["COPY", ".", target]:
                shutil.copytree(context, stage.path(target), ignore=shutil.ignore_patterns(".git"))
            case ["COPY", "--from=build", source, target]:
                shutil.copy(stages["build"].path(source), stage.path(target))
            case ["ENV", *variables]:
                stage.env += variables
            case ["RUN", *_] if stage.user == "0:0":
                stage.run(rest)
            case ["USER", user]:
                stage.user = user
            case ["HEALTHCHECK", *_]:
                stage.healthcheck = json.loads(rest.split("CMD", 1)[1])
            case ["ENTRYPOINT", *_]:
                stage.entrypoint = json.loads(rest)
            case ["EXPOSE", *_]:
                pass
            case _:
                raise SystemExit(f"cannot follow: {line}")
    return list(stages.values())


def check_installation(stage: Stage) -> str:
    """Returns what `cmake --install` detects once the sources and the build are out of reach."""
    stage.run("cmake --install /build >/dev/null && cp -r deploy/packaging/example /example")
    for name in "src", "build":
        (stage.root / name).rename(stage.root.with_name(f"moved-{name}"))
    stage.workdir = "/example"
    detection = subprocess.check_output([SMOKE_TEST, "/usr/local", "chroot", stage.root], text=True)
    stage.run("cmake -B build -G Ninja && cmake --build build && "
              "build/detect_in_process /usr/local/share/hikonv/sample.jpg")
    print(f"ok: installed from the clone, it serves, detects and links\n{detection}", flush=True)
    return detection


def check_image(image: Stage, detection: str) -> None:
    status = (image.root / "var/lib/dpkg/status").read_text()
    unwanted = r"^Package: (.*-dev|g\+\+.*|cmake|python.*|.*dnnl.*|.*opencv.*|verilator)$"
    expect(not re.search(unwanted, status, re.M), "the image has no tools, headers or peers")

    root = shlex.quote(str(image.root))
    enter = ["chroot", f"--userspec={image.user}", str(image.root), "env", "-i", *image.env]
    namespaces = ["--mount", "--net", "--pid"]
    container = subprocess.Popen([
        "unshare", *namespaces, "--kill-child", "sh", "-c",
        f"ip link set lo up && mount --bind -o ro {root} {root} && mount -t proc proc {root}/proc "
        f"&& exec {shlex.join(enter + image.entrypoint)}"])
    try:
        time.sleep(1)
        server = int(Path(f"/proc/{container.pid}/task/{container.pid}/children").read_text())

        def execute(*command: str) -> subprocess.CompletedProcess[str]:
            return subprocess.run(["nsenter", f"--target={server}", *namespaces, *enter, *command],
                                  capture_output=True, text=True, timeout=60)

        deadline = time.monotonic() + 60
        while execute(*image.healthcheck).returncode != 0 and time.monotonic() < deadline:
            time.sleep(0.2)
        expect(execute(*image.healthcheck).returncode == 0, "the health check passes")
        process = execute("cat", "/proc/1/status").stdout
        expect("hikonv-server" in process and re.search(r"^Uid:\s[1-9]", process, re.M),
               "the server is process 1, and not root")
        expect("Read-only" in execute("touch", "/tmp/file").stderr, "the root is read-only")
        found = execute("hikonv", "detect", "--format=csv", "/usr/share/hikonv/sample.jpg").stdout
        expect(found == detection, "it finds the same box")
        os.kill(server, signal.SIGTERM)
        expect(container.wait(60) == 0, "SIGTERM ends it with status 0")
    finally:
        container.kill()
    expect(subprocess.run(["unshare", "--net", *enter, *image.healthcheck],
                          capture_output=True).returncode != 0,
           "the health check fails without a server")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to work; it keeps the minimal root")
    base = parser.parse_args().folder.resolve() / "root"
    run(SOURCE_DIR / "deploy/install_packages.sh", "git", "iproute2")
    run(CLEAN_ROOT, "create", base)
    with tempfile.TemporaryDirectory(dir=base.parent) as work:
        run("git", "clone", "--quiet", SOURCE_DIR.as_uri(), f"{work}/clone")
        builder, image = build(Path(work, "clone"), base)
        check_image(image, check_installation(builder))


if __name__ == "__main__":
    main()
