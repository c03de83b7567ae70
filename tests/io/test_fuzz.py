from tests.fuzz import try_case


def test_mutated_files_are_read_or_refused():
    assert {try_case(number) for number in range(600)} == {"read", "refused"}
