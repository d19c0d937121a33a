import configparser
import os
import re
import signal
import subprocess
from pathlib import Path

from server.testing.server_process import BUILD_DIR, SOURCE_DIR, TIMEOUT, wait_until

SMOKE_TEST = Path(__file__).with_name("smoke_test.sh")
UNIT = "lib/systemd/system/hikonv.service"


def output(*command):
    return subprocess.check_output(command, text=True)


def depends(deb):
    return {entry.split()[0] for entry in output("dpkg-deb", "--field", deb, "Depends").split(",")}


def system_calls(names):
    """The calls among `names`, and those in the groups among them."""
    calls = {name for name in names if not name.startswith("@")}
    for group in set(names) - calls:
        listing = output("systemd-analyze", "syscall-filter", group)
        calls |= system_calls(re.findall(r"^ +([@\w-]+)$", listing, re.M))
    return calls


def test_the_package_serves_and_detects(root):
    assert "sample.jpg" in output(SMOKE_TEST, root / "usr")


def test_programs_do_not_refer_to_the_build(root):
    for program in (root / "usr/bin").iterdir():
        dynamic_section = output("readelf", "--dynamic", program)
        assert str(BUILD_DIR) not in dynamic_section and str(SOURCE_DIR) not in dynamic_section


def test_depends_has_each_linked_library_and_nothing_else(debs, root):
    libraries = {name for program in (root / "usr/bin").iterdir()
                 for name in re.findall(r"NEEDED.*\[(.+)\]", output("readelf", "-d", program))}
    triplet = output("dpkg-architecture", "-qDEB_HOST_MULTIARCH").strip()
    # dpkg knows each library by one of its two paths.
    paths = [f"{top}/lib/{triplet}/{name}" for name in libraries for top in ("", "/usr")]
    search = subprocess.run(["dpkg-query", "--search", *paths], capture_output=True, text=True)
    owners = re.findall(r"^(\S+): ", search.stdout, re.M)
    assert len(owners) == len(libraries)
    # A package can ask that others depend on a name that it provides.
    listing = output("dpkg-query", "--show", "--showformat=${Package} ${Provides}\n", *set(owners))
    names = [set(line.replace(",", " ").split()) for line in listing.splitlines()]
    declared = depends(debs["hikonv"])
    assert all(each & declared for each in names)
    assert declared.difference(*names) == {"passwd"}
    assert not re.search("dnnl|opencv|verilator|python|torch|-dev", " ".join(declared))


def test_this_machine_satisfies_both_packages(debs):
    assert debs.keys() == {"hikonv", "hikonv-dev"}
    for deb in debs.values():
        field = output("dpkg-deb", "--field", deb, "Depends")
        subprocess.run(["dpkg-checkbuilddeps", "-I", "-d", field, os.devnull], check=True)


def test_an_upgrade_keeps_the_flag_file(debs, root):
    conffiles = output("dpkg-deb", "--info", debs["hikonv"], "conffiles").split()
    assert conffiles == [f"/{file.relative_to(root)}" for file in root.glob("etc/*/*")]


def test_the_unit_is_valid_and_hardened(root, tmp_path):
    unit = tmp_path / "hikonv.service"
    unit.write_text((root / UNIT).read_text().replace("=/usr/bin/", f"={root}/usr/bin/"))
    # It only warns of a setting that it does not know.
    assert subprocess.check_output(["systemd-analyze", "verify", unit],
                                   stderr=subprocess.STDOUT) == b""
    subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=15", unit],
                   check=True)


def test_the_unit_allows_what_its_command_does(root, tmp_path):
    text = (root / UNIT).read_text()
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read_string(text)
    command = re.sub(r"(^|=)/", rf"\1{root}/", unit["Service"]["ExecStart"]).split()
    trace, log = tmp_path / "trace", tmp_path / "log"
    with log.open("w") as file:
        # With --daemonize the server is this process's child, and strace is not.
        server = subprocess.Popen(
            ["strace", "--daemonize", "--follow-forks", "--output", trace, *command,
             "--listen=localhost:0", "--metrics_listen=127.0.0.1:0"],
            stdout=file, stderr=file)
    try:
        address = wait_until(lambda: re.search(r"gRPC on (\S+)", log.read_text()))[1]
        subprocess.run(["sh", "-c", unit["Service"]["ExecReload"].replace("$$", "$")], check=True,
                       env={**os.environ, "MAINPID": str(server.pid)})
        output(root / "usr/bin/hikonv", "detect", f"--server={address}",
               root / "usr/share/hikonv/sample.jpg")
        server.send_signal(signal.SIGTERM)
        assert server.wait(TIMEOUT) == 0
    finally:
        server.kill()

    calls = trace.read_text()
    allowed, denied = re.findall(r"^SystemCallFilter=~?(.*)", text, re.M)
    made = set(re.findall(r"^\d+ +(\w+)\(", calls, re.M))
    assert "accept4" in made
    assert made <= system_calls(allowed.split()) - system_calls(denied.split())
    families = set(re.findall(r"socket\((\w+)", calls))
    assert families <= set(unit["Service"]["RestrictAddressFamilies"].split())
    assert not re.search(r"open.*O_(WRONLY|RDWR)|PROT_WRITE\|PROT_EXEC", calls)
