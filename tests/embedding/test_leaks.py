from programs import BUILD, launch


def test_no_control_leaks_memory():
    output = launch(1, BUILD / "tests/solver/test_controls", "-malloc_dump")
    assert "Failures: 0" in output and " bytes " not in output
