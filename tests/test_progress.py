from hgp_stim.progress import Progress, counted


def test_loops_of_one_task_count_together_and_another_task_keeps_quiet():
    with Progress() as progress:
        shown = [
            progress._text
            for _ in counted(range(2), "compiling")
            for _ in counted(range(2), "compiling")
            for _ in counted(range(2), "writing")
        ]
        assert shown == [f"compiling: {share}%" for share in (0, 25, 50, 75) for _ in range(2)]
        assert not progress._text
