"""Side-by-side timing for the benchmark scripts."""

import time


def best_times(contenders, rounds=5):
    """Each contender's best time in seconds. They take turns after a warm-up, so drift hits them alike."""
    best = dict.fromkeys(contenders, float("inf"))
    for turn in range(rounds + 1):
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            if turn:
                best[name] = min(best[name], time.perf_counter() - start)
    return best
