from dataclasses import replace

import pytest
from support.markets import world

import xlrisk
from xlrisk.storage import handles, store


@pytest.mark.parametrize("name", ["aux.v1", "CON.2024", "Nul .x", "com1.a.b", "LPT².a", "prn.x"])
def test_a_name_that_windows_takes_for_a_device_is_refused(name):
    with pytest.raises(xlrisk.InputError, match="for a device") as refusal:
        handles.check_name(name)
    assert handles.check_name(str(refusal.value).split('"')[-2])  # the name that it suggests


@pytest.mark.parametrize("name", ["aux", "Con", "aux v1.2", "auxiliary.v1", "com10.a", "v1.aux"])
def test_names_that_only_look_like_a_device_pass(name):
    assert handles.check_name(name) == name  # a bare one is followed by @ in its file's name


def test_a_model_that_already_has_a_devices_name_still_serves(monkeypatch):
    stored = replace(world(), name="aux.v1", suffix="")
    handle = stored.publish()
    assert xlrisk.load_model(xlrisk.load_model(handle).rebased("EUR").publish()).name == "aux.v1"
    monkeypatch.setattr("sys.platform", "win32")
    with pytest.raises(xlrisk.InputError, match="for a device"):
        store.publish(stored)
