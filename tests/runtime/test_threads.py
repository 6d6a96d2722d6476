"""The threads of BLAS, and those of nfpr's own loops."""

from threadpoolctl import threadpool_info, threadpool_limits

from nfpr.runtime.threads import map_in_threads, thread_count, threads_for_blas


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


def test_loops_keep_their_threads_while_blas_has_one():
    thread_count()
    with threadpool_limits(2):
        with threads_for_blas(False):
            assert (blas_threads(), thread_count()) == ({1}, 2)
            assert map_in_threads(lambda _: thread_count(), range(3)) == [1, 1, 1]
            with threads_for_blas(True):
                assert blas_threads() == {2}
        assert blas_threads() == {2}
