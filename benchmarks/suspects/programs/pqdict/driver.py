"""Schedule jobs, change their priorities, and take them out."""

from random import Random

from pqdict import pqdict


def main():
    rng = Random(1)
    queue = pqdict()
    for number in range(70):
        job = f"job{number}"
        priority = rng.randrange(100)
        choice = rng.random()
        if number < 10 or choice < 0.3:
            queue[job] = priority
            continue
        first, second = rng.sample(sorted(queue._position), 2)
        if choice < 0.5:
            queue[first] = priority
        elif choice < 0.62:
            del queue[first]
        elif choice < 0.72:
            queue.popitem()
        elif choice < 0.82:
            queue.pushpopitem(job, priority)
        elif choice < 0.91:
            queue.replace_key(first, job)
        else:
            queue.swap_priority(first, second)


if __name__ == "__main__":
    main()
