import subprocess

import pytest

from server.testing.server_process import BUILD_DIR


@pytest.fixture(scope="session")
def debs(tmp_path_factory):
    """The file of each package, made from the existing build."""
    folder = tmp_path_factory.mktemp("debs")
    subprocess.run(["cmake", "--build", BUILD_DIR, "--target", "installable"], check=True)
    subprocess.run(["cpack", "--config", BUILD_DIR / "CPackConfig.cmake", "-B", folder], check=True)
    return {deb.name.split("_")[0]: deb for deb in folder.glob("*.deb")}


@pytest.fixture(scope="session")
def root(debs, tmp_path_factory):
    """Both packages, unpacked."""
    folder = tmp_path_factory.mktemp("root")
    for deb in debs.values():
        subprocess.run(["dpkg-deb", "--extract", deb, folder], check=True)
    return folder
