"""Compose and Kubernetes, as far as they can be checked with no engine and no cluster."""

import shutil

import pytest

from shipped import COMPOSE, DEPLOY, KUBERNETES, documents, output


def test_the_compose_file_fits_the_specification():
    output("check-jsonschema", "--builtin-schema=vendor.compose-spec", COMPOSE)


@pytest.mark.parametrize(
    ("serial_device", "device", "mount"),
    [("", "/dev/null", "/dev:/dev"), ("/dev/ttyS1", "/dev/ttyS1:/dev/ttyUSB0", "/dev:/host/dev")],
)
def test_compose_needs_no_adapter_at_the_start_unless_one_is_named(serial_device, device, mount):
    service = documents(COMPOSE)[0]["services"]["opmeter"]
    # Compose expands these as a shell does.
    words = " ".join([*service["devices"], service["volumes"][-1]])
    assert output("sh", "-c", f'echo "{words}"', environment={"SERIAL_DEVICE": serial_device}) == f"{device} {mount}\n"
    # The major number of USB serial adapters, in the kernel's devices.txt.
    assert "c 188:* rw" in service["device_cgroup_rules"]


def mounted_files(service):
    """The shipped file at each path in a Compose service's container."""
    mounts = [volume.split(":") for volume in documents(COMPOSE)[0]["services"][service]["volumes"]]
    return {inside: COMPOSE.parent / source for source, inside, *_ in mounts if source.startswith(".")}


def test_prometheus_loads_its_configuration_and_the_alerts(tmp_path):
    for inside, source in mounted_files("prometheus").items():
        shutil.copy(source, tmp_path / inside.removeprefix("/etc/prometheus/"))
    rules = sum(len(group["rules"]) for group in documents(DEPLOY / "prometheus/alerts.yml")[0]["groups"])
    assert f"{rules} rules found" in output("promtool", "check", "config", tmp_path / "prometheus.yml")


def test_the_monitoring_profile_leads_from_grafana_to_the_bridge():
    services, files = documents(COMPOSE)[0]["services"], mounted_files("grafana")
    [provider] = documents(files["/etc/grafana/provisioning/dashboards/opmeter.yml"])[0]["providers"]
    assert files[f"{provider['options']['path']}/opmeter.json"].is_file()
    [source] = documents(files["/etc/grafana/provisioning/datasources/opmeter.yml"])[0]["datasources"]
    [job] = documents(COMPOSE.with_name("prometheus.yml"))[0]["scrape_configs"]
    for address in (source["url"].removeprefix("http://"), *job["static_configs"][0]["targets"]):
        service, port = address.split(":")
        assert services[service]["ports"] == [f"127.0.0.1:{port}:{port}"]


@pytest.mark.parametrize("version", ["1.33", "1.36"])
def test_the_kubernetes_objects_fit_the_api(version):
    verdicts = output("kubernetes-validate", "--strict", f"--kubernetes-version={version}", KUBERNETES)
    # It only warns of a kind that it does not know.
    assert verdicts.count("INFO") == len(documents(KUBERNETES)), verdicts


def test_m3_kubernetes_never_runs_two_and_restarts_on_health_alone():
    workload = documents(KUBERNETES)[0]
    assert (workload["kind"], workload["spec"]["replicas"]) == ("StatefulSet", 1)
    [container] = workload["spec"]["template"]["spec"]["containers"]
    assert {container[probe]["httpGet"]["path"] for probe in ("startupProbe", "livenessProbe")} == {"/healthz"}
