import pytest

from mainsmith.core.blas import one_blas_thread, thread_controls


def thread_counts():
    return [getter() for getter, _ in thread_controls()]


def test_the_last_of_two_overlapping_searches_puts_the_threads_back():
    usual = thread_counts()
    if max(usual, default=1) == 1:
        pytest.skip("There is no threaded OpenBLAS here.")
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert set(thread_counts()) == {1}
    assert thread_counts() == usual
