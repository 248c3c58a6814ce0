import multiprocessing
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neuralldpc.decoders.threads import chunks_of, in_parallel


def two_threads_meet():
    meeting = threading.Barrier(2, timeout=30)
    return in_parallel(lambda _: (meeting.wait(), threading.get_ident())[1], chunks_of(2, 1), 2)


@given(st.integers(0, 500), st.integers(1, 20), st.integers(1, 9), st.integers(1, 4))
def test_results_cover_the_range_in_order(count, unit, most_units, threads):
    parts = in_parallel(lambda part: range(count)[part], chunks_of(count, unit, most_units, threads), threads)
    assert all(part.start % unit == 0 and 0 < len(part) <= unit * most_units for part in parts)
    assert [number for part in parts for number in part] == list(range(count))


def test_the_caller_works_beside_a_helper_that_is_kept():
    first, second = set(two_threads_meet()), set(two_threads_meet())
    assert first == second and len(first) == 2 and threading.get_ident() in first


@pytest.mark.parametrize("in_caller, error", [(True, KeyboardInterrupt), (False, MemoryError)])
def test_an_error_in_either_thread_ends_the_work_of_both(in_caller, error):
    caller, meeting, done = threading.get_ident(), threading.Barrier(2, timeout=30), []

    def work(part):
        if part.start < 2:
            meeting.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise error
        threading.Event().wait(0.01)
        done.append(part)

    with pytest.raises(error):
        in_parallel(work, chunks_of(1000, 1), 2)
    assert 0 < len(done) < 500


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_process_gets_helpers_of_its_own():
    two_threads_meet()
    child = multiprocessing.get_context("fork").Process(target=two_threads_meet)
    child.start()
    child.join()
    assert child.exitcode == 0
